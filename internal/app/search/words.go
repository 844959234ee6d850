// Package search reads what people type to find routes. The looking glass, the gRPC API and the
// command line share it, so that a search means the same in all three. It asks no table.
package search

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
)

// Terms are the conditions of a search, as text. A route must meet all of them.
type Terms struct {
	Prefix      string // or an address
	OriginAS    uint32
	Paths       []string
	Communities []string
	NextHop     string
	RPKI, ASPA  []string // a route must have one of the states
}

// spacedPath is AS numbers between spaces, as when a path is pasted from a list of routes.
const spacedPath = `([\^_]?)(\d+(?: +\d+)+)([$_]?)`

var (
	wholeSpacedPath = regexp.MustCompile(`^` + spacedPath + `\s?$`)
	// A word ends at a space, unless that is inside a path, quotes, a BIRD mask or parentheses.
	word = regexp.MustCompile(spacedPath + `(?:\s|$)|(?:"[^"]*"|\[=.*?=\]|\([^()]*\)|\S)+`)
	// A keyword stands before its value, with "=", ":" or a space between them.
	keyword = regexp.MustCompile(`(?is)^(origin|(?:as-?)?path|next-?hop|via|rpki|aspa|community)(?:[=:](.*))?$`)
	// BIRD writes a community in parentheses, with commas.
	birdCommunity = regexp.MustCompile(`^\([^()|]*,[^()|]*\)$`)
)

// Add reads the words of a search. It only sorts them, which is cheap; Apply checks the values.
func (t *Terms) Add(text string) error {
	words := word.FindAllString(text, -1)
	for i := range words {
		if m := wholeSpacedPath.FindStringSubmatch(words[i]); m != nil {
			words[i] = cmp.Or(m[1], "_") + strings.Join(strings.Fields(m[2]), "_") + cmp.Or(m[3], "_")
		}
	}
	for ; len(words) > 0; words = words[1:] {
		kind, value := kindOf(words[0]), words[0]
		if match := keyword.FindStringSubmatch(value); match != nil {
			kind, value = strings.ReplaceAll(strings.ToLower(match[1]), "-", ""), match[2]
			if value == "" && len(words) == 1 {
				return fmt.Errorf("%q needs a value after it", match[1])
			}
			if value == "" {
				words = words[1:]
				value = words[0]
			}
		}
		if err := t.add(kind, strings.Trim(value, `"`)); err != nil {
			return err
		}
	}
	return nil
}

// kindOf returns the keyword that a word goes without, or "".
func kindOf(word string) string {
	_, notAddress := netip.ParseAddr(word)
	_, notASN := config.ParseASN(word)
	_, notCommunity := config.ParseCommunitySearch(word)
	switch {
	case notAddress == nil || strings.Contains(word, "/"):
		return "prefix"
	case notASN == nil:
		return "origin"
	case notCommunity == nil || birdCommunity.MatchString(word):
		return "community"
	case strings.ContainsAny(word, `_^$["`):
		return "path"
	case strings.Contains(word, ":") && word[0] >= '0' && word[0] <= '9':
		return "community" // a wrong one, of which Apply can say more
	}
	return ""
}

func (t *Terms) add(kind, value string) error {
	switch kind {
	case "prefix":
		return setOnce(&t.Prefix, value, "prefix or address")
	case "origin":
		asn, err := config.ParseASN(value)
		if err != nil || asn == 0 {
			return fmt.Errorf("%.64q is not an origin AS", value)
		}
		return setOnce(&t.OriginAS, asn, "origin AS")
	case "nexthop", "via":
		return setOnce(&t.NextHop, value, "next hop")
	case "path", "aspath":
		t.Paths = append(t.Paths, value)
	case "community":
		t.Communities = append(t.Communities, value)
	case "rpki":
		t.RPKI = append(t.RPKI, strings.Split(value, ",")...)
	case "aspa":
		t.ASPA = append(t.ASPA, strings.Split(value, ",")...)
	default:
		return fmt.Errorf("%.64q is not a prefix, an address, an origin AS, a community or an AS path such as _3356_; "+
			"the other searches are written like next-hop=192.0.2.1, rpki=invalid and aspa=invalid", value)
	}
	return nil
}

func setOnce[T comparable](field *T, value T, name string) error {
	var unset T
	if value == unset {
		return fmt.Errorf("the %s is empty", name)
	}
	if *field != unset {
		return fmt.Errorf("a search takes one %s, but this has %.64v and %.64v", name, fmt.Sprint(*field), fmt.Sprint(value))
	}
	*field = value
	return nil
}
