package config

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// The forms of routers and of whois are read strictly. A word that is not understood may
// change what the list matches, so it is refused and never skipped.

// An entrySyntax makes the entries of one kind of set.
type entrySyntax[E any] struct {
	fromLine func(string) (E, error)
	fromJSON func(*jsonReader) (E, error)
	fromList func(listEntry) (E, error)
}

var (
	prefixSyntax = entrySyntax[PrefixEntry]{parsePrefixEntry, (*jsonReader).prefixEntry, func(e listEntry) (PrefixEntry, error) {
		return newPrefixEntry(e.word, e.ge, e.le)
	}}
	asSyntax = entrySyntax[Range]{parseASRange, (*jsonReader).asRange, func(e listEntry) (Range, error) {
		r, err := parseASRange(e.word)
		if err == nil && e != exactly(e.word) {
			err = fmt.Errorf("%s is an AS number, yet has a range of lengths", quote(e.word))
		}
		return r, err
	}}
)

// A listEntry is a prefix with the bounds of a Cisco prefix list, or AS numbers without any.
type listEntry struct {
	word   string
	ge, le int
}

func exactly(word string) listEntry { return listEntry{word, unbounded, unbounded} }

// longerBy matches the prefixes under word that are at least so many bits longer.
func longerBy(word string, bits int) listEntry {
	_, length, _ := strings.Cut(word, "/")
	n, _ := strconv.ParseUint(length, 10, 8) // a bad prefix is reported when it is parsed
	return listEntry{word, int(n) + bits, unbounded}
}

// between matches the prefixes under word whose lengths are from low to high.
func between(word, low, high string) (listEntry, error) {
	ge, err := parseLength(low)
	if err != nil {
		return listEntry{}, err
	}
	le, err := parseLength(high)
	return listEntry{word, ge, le}, err
}

func parseLength(text string) (int, error) {
	n, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return 0, invalid(text, "a prefix length")
	}
	return int(n), nil
}

func isDefaultRoute(word string) bool { return word == "0.0.0.0/0" || word == "::/0" }

var (
	errListCutOff = errors.New("the list has no end: the file is half written")
	errExclusion  = errors.New("a set cannot hold exceptions: put the denied prefixes in a set of their own, and reject that in a rule")
)

// A setForm reads a whole file, from its first word on.
type setForm func(*listReader) error

func refusal(cause string) setForm { return func(*listReader) error { return errors.New(cause) } }

// setForms tells the forms apart by their first words.
var setForms = []struct {
	start *regexp.Regexp
	read  setForm
}{
	{regexp.MustCompile(`^(prefix\s*\{|(prefix-set|as-set)\s+[^\s{]+\s*\{|\S+\s*=\s*")`), readOpenBGPD},
	{regexp.MustCompile(`^(define\s+)?\S*\s*=\s*\[`), readBIRD},
	{regexp.MustCompile(`^(no\s+)?(ip|ipv6)\s+prefix-list\s`), readCisco},
	{regexp.MustCompile(`^(no\s+)?prefix-set\s`), readCiscoXR},
	{regexp.MustCompile(`^(policy-options|replace:|prefix-list|route-filter-list|policy-statement|as-list-group)[\s{]`), readJunos},
	{regexp.MustCompile(`^(?i:(route6?|route-set|as-set):|[a-z][\w-]*:\s)`), readRPSL},
	{regexp.MustCompile(`^(A\d+|[CDE]|F .*)\s*(\n|$)`), readIRRd},
	{regexp.MustCompile(`^(no\s+)?ip\s+access-list\s`), refusal("this is an access list: write a prefix list (bgpq4 without -E)")},
	{
		regexp.MustCompile(`^((no\s+)?ip\s+as-path|as-path-(set|group)|(allow|deny)\s+(from|to))\s`),
		refusal("this is a filter, not a set: write a list of prefixes or of AS numbers (bgpq4 -j, or -j -t)"),
	},
}

// formOf returns nil for a plain list and for JSON.
func formOf(header, body []byte) setForm {
	if len(body) == 0 && bytes.HasPrefix(bytes.TrimSpace(header), []byte("%")) {
		return readRPSL // whois found nothing, and may say why
	}
	start := body[:min(len(body), 1024)]
	for _, form := range setForms {
		if form.start.Match(start) {
			return form.read
		}
	}
	return nil
}

// skipHeader skips the comments of any form.
func skipHeader(text []byte) []byte {
	for {
		text = bytes.TrimLeft(text, " \t\n")
		end := "\n"
		switch {
		case bytes.HasPrefix(text, []byte("/*")) && bytes.Contains(text[2:], []byte("*/")):
			text, end = text[2:], "*/"
		case len(text) == 0, strings.IndexByte("#;!%", text[0]) < 0 && !bytes.HasPrefix(text, []byte("//")):
			return text
		}
		_, text, _ = bytes.Cut(text, []byte(end))
	}
}

func (f *setFile[E]) addListed(listed listEntry) error {
	e, err := f.syntax.fromList(listed)
	if err != nil {
		return err
	}
	return f.add(e)
}

func (f *setFile[E]) readForm(form setForm, header, body []byte) {
	f.expect(bytes.Count(body, []byte("/")))
	r := &listReader{header: string(header), text: string(body), line: lineAt(header, len(header)), store: f.addListed, ofFamily: map[bool]*namedList{}}
	if err := form(r); err != nil {
		f.fail(r.line, err)
	}
}

// A listReader goes through a file of named lists. It allows one list for each family,
// as two runs of bgpq4 write them. More lists are most likely those of several members.
type listReader struct {
	header, text string // the comments at the top, and what is still unread
	line         int    // of the latest word or line that was read
	store        func(listEntry) error

	lists    []*namedList
	ofFamily map[bool]*namedList // by whether it is IPv6
}

type namedList struct {
	name string
	line int
}

func (r *listReader) begin(name string) (*namedList, error) {
	list := &namedList{name, r.line}
	if len(r.lists) == 2 {
		return nil, severalLists(r.lists[0], list)
	}
	r.lists = append(r.lists, list)
	return list, nil
}

func (r *listReader) add(list *namedList, e listEntry) error {
	if err := r.store(e); err != nil {
		return err
	}
	switch ipv6 := strings.Contains(e.word, ":"); {
	case r.ofFamily[ipv6] == list:
	case r.ofFamily[ipv6] != nil:
		return severalLists(r.ofFamily[ipv6], list)
	default:
		r.ofFamily[ipv6] = list
	}
	return nil
}

func severalLists(a, b *namedList) error {
	return fmt.Errorf("the file holds several lists (%s on line %d, %s on line %d): give each a file of its own, and name those that you mean under files",
		quote(a.name), a.line, quote(b.name), b.line)
}

// eachLine calls read for each line, until that fails.
func (r *listReader) eachLine(read func(line string) error) error {
	r.line--
	for line := range strings.Lines(r.text) {
		r.line++
		if err := read(line); err != nil {
			return err
		}
	}
	return nil
}
