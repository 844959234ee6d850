package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	whoisError    = regexp.MustCompile(`^%+ *(ERROR|No entries found)`)
	rpslAttribute = regexp.MustCompile(`^[a-zA-Z][\w-]*:`)
	rpslSetName   = regexp.MustCompile(`(?i)(^|:)(as|rs)-`)
	// whois adds these to the objects that were asked for.
	contactClasses = []string{"person", "role", "organisation", "mntner", "irt"}
)

// rpslMember reads an AS number, or a prefix with a range operator (RFC 2622 §2).
func rpslMember(text string) (listEntry, error) {
	word, operator, ranged := strings.Cut(text, "^")
	switch {
	case !strings.Contains(word, "/") && rpslSetName.MatchString(word):
		return listEntry{}, fmt.Errorf("%s is another set, whose members are not in this file: expand it with bgpq4", quote(word))
	case !ranged:
		return exactly(word), nil
	case operator == "+":
		return longerBy(word, 0), nil
	case operator == "-":
		return longerBy(word, 1), nil
	}
	low, high, isRange := strings.Cut(operator, "-")
	if !isRange {
		high = low
	}
	return between(word, low, high)
}

func eachMember(text string, add func(listEntry) error) error {
	for _, word := range splitMembers(text) {
		e, err := rpslMember(word)
		if err == nil {
			err = add(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// An rpslReader reads route and route6 objects, a route-set or an as-set (RFC 2622, RFC 4012).
type rpslReader struct {
	*listReader
	class, attribute string // of the latest line; empty between objects
	routes, current  *namedList
}

func readRPSL(lists *listReader) error {
	// The comments at the top may hold the server's error.
	lists.text, lists.line = lists.header+lists.text, 1
	r := &rpslReader{listReader: lists}
	if err := r.eachLine(r.read); err != nil {
		return err
	}
	if len(r.ofFamily) == 0 {
		return errors.New("the file holds no route or route6 object, and no set with members; for a set with no entries, write [] in it")
	}
	return nil
}

func (r *rpslReader) read(line string) error {
	trimmed := strings.TrimSpace(line)
	switch {
	case trimmed == "":
		r.class = ""
		return nil
	case trimmed[0] == '%' && whoisError.MatchString(trimmed):
		return fmt.Errorf("whois answered %s", quote(trimmed))
	case strings.IndexByte("%#;", trimmed[0]) >= 0:
		return nil
	}
	value, _, _ := strings.Cut(line, "#")
	if r.class != "" && strings.IndexByte(" \t+", line[0]) >= 0 { // the attribute goes on
		return r.readValue(value[1:])
	}
	if !rpslAttribute.MatchString(trimmed) {
		return invalid(trimmed, "an RPSL attribute")
	}
	attribute, value, _ := strings.Cut(value, ":")
	r.attribute = strings.ToLower(strings.TrimSpace(attribute))
	// grep leaves no empty line between objects.
	if r.class == "" || slices.Contains([]string{"route", "route6", "route-set", "as-set"}, r.attribute) {
		if err := r.beginObject(strings.TrimSpace(value)); err != nil {
			return err
		}
	}
	return r.readValue(value)
}

func (r *rpslReader) beginObject(key string) (err error) {
	switch r.class = r.attribute; {
	case r.class == "route" || r.class == "route6":
		if r.routes == nil {
			r.routes, err = r.begin("route objects")
		}
		r.current = r.routes
	case r.class == "route-set" || r.class == "as-set":
		r.current, err = r.begin(key)
	case !slices.Contains(contactClasses, r.class):
		err = fmt.Errorf("want a route, route6, route-set or as-set object, found %s", quote(r.class))
	}
	return err
}

func (r *rpslReader) readValue(value string) error {
	isSet := r.class == "route-set" || r.class == "as-set"
	switch {
	case isSet && r.attribute == "mbrs-by-ref":
		return errors.New("with mbrs-by-ref, the set may have members that are not in this file: expand it with bgpq4")
	case r.attribute == "route", r.attribute == "route6", isSet && (r.attribute == "members" || r.attribute == "mp-members"):
		return eachMember(value, func(e listEntry) error { return r.add(r.current, e) })
	}
	return nil
}

// readIRRd reads the answers to queries such as !gAS64500: a line "A" with a length,
// the entries, and a line "C". A "C" alone is an answer without entries.
func readIRRd(r *listReader) error {
	open := false
	err := r.eachLine(func(line string) error {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#' || line[0] == ';':
		case line == "C":
			open = false
		case open:
			return eachMember(line, r.store)
		case line == "D":
			return errors.New(`the registry answered "D": it has no such object`)
		case line[0] == 'A' && strings.Trim(line[1:], "0123456789") == "":
			open = true
		default:
			return fmt.Errorf("the registry answered %s", quote(line))
		}
		return nil
	})
	if err == nil && open {
		return errListCutOff
	}
	return err
}
