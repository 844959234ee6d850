package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A ciscoList is an "ip prefix-list" of IOS, NX-OS, EOS or FRR. The first line that
// matches decides, in the order of the sequence numbers.
type ciscoList struct {
	*namedList
	used                           map[uint64]bool // the sequence numbers
	highest, lastPermit, firstDeny uint64          // each is one more than the number, or 0
}

func readCisco(r *listReader) error {
	lists := map[[2]string]*ciscoList{}
	var current *ciscoList // in EOS, the lines of a list follow its name
	err := r.eachLine(func(line string) error {
		words := ciscoWords(line)
		removes := len(words) == 4 && words[0] == "no"
		if removes {
			words = words[1:]
		}
		if len(words) >= 3 && (words[0] == "ip" || words[0] == "ipv6") && words[1] == "prefix-list" {
			key := [2]string{words[0], words[2]}
			switch {
			case removes && lists[key] != nil:
				return severalLists(lists[key].namedList, &namedList{words[2], r.line})
			case removes:
				current = nil
				return nil
			case lists[key] == nil:
				list, err := r.begin(words[2])
				if err != nil {
					return err
				}
				lists[key] = &ciscoList{namedList: list, used: map[uint64]bool{}}
			}
			current, words = lists[key], words[3:]
		}
		switch {
		case len(words) == 0, words[0] == "description", len(words) == 1 && (words[0] == "exit" || words[0] == "end"):
			return nil
		case removes || current == nil:
			return invalid(strings.TrimSpace(line), "a line of a prefix list")
		}
		return current.read(r, words)
	})
	// Even an empty list has a line, the one that denies.
	if err == nil && (current == nil || current.highest == 0) {
		return errListCutOff
	}
	return err
}

func ciscoWords(line string) []string {
	if i := strings.IndexAny(line, "!#;"); i >= 0 {
		line = line[:i]
	}
	return strings.Fields(line)
}

// read takes "[seq N] permit|deny PREFIX [BOUNDS]".
func (l *ciscoList) read(r *listReader, words []string) error {
	position := max(l.highest, 1) + 5 // as IOS numbers a line
	if len(words) > 2 && words[0] == "seq" {
		n, err := strconv.ParseUint(words[1], 10, 32)
		switch {
		case err != nil:
			return invalid(words[1], "a sequence number")
		case l.used[n]:
			return fmt.Errorf("sequence number %d is used twice, and a router would keep only one of the lines", n)
		}
		l.used[n], position, words = true, n+1, words[2:]
	}
	l.highest = max(l.highest, position)
	if len(words) < 2 || words[0] != "permit" && words[0] != "deny" {
		return invalid(strings.Join(words, " "), "permit or deny with a prefix")
	}
	e, err := ciscoEntry(words[1:])
	switch {
	case err != nil:
		return err
	case words[0] == "permit":
		l.lastPermit, err = max(l.lastPermit, position), r.add(l.namedList, e)
	case !isDefaultRoute(e.word):
		return fmt.Errorf("deny %s: %w", quote(e.word), errExclusion)
	case l.firstDeny == 0 || position < l.firstDeny:
		l.firstDeny = position
	}
	// A deny of the default route at the end only spells out what a list does anyway.
	if err == nil && l.firstDeny != 0 && l.firstDeny < l.lastPermit {
		return fmt.Errorf("a deny line comes before a permit line: %w", errExclusion)
	}
	return err
}

// ciscoEntry reads "PREFIX [ge N] [le N]" or "PREFIX eq N".
func ciscoEntry(words []string) (e listEntry, err error) {
	if len(words) == 3 && words[1] == "eq" {
		return between(words[0], words[2], words[2])
	}
	e = exactly(words[0])
	for bound := range slices.Chunk(words[1:], 2) {
		switch {
		case len(bound) == 2 && bound[0] == "ge" && e.ge == unbounded:
			e.ge, err = parseLength(bound[1])
		case len(bound) == 2 && bound[0] == "le" && e.le == unbounded:
			e.le, err = parseLength(bound[1])
		default:
			err = invalid(strings.Join(words, " "), "a prefix with ge, le or eq")
		}
		if err != nil {
			break
		}
	}
	return e, err
}

// readCiscoXR reads "prefix-set NAME", entries with commas between them, and "end-set".
func readCiscoXR(r *listReader) error {
	var (
		open    *namedList
		removed bool // a "no prefix-set" still lacks its new set
	)
	err := r.eachLine(func(line string) (err error) {
		switch words := ciscoWords(line); {
		case len(words) == 0:
		case open != nil && len(words) == 1 && words[0] == "end-set":
			open = nil
		case open != nil:
			return addXREntries(r, open, strings.Join(words, " "))
		case len(words) == 3 && words[0] == "no" && words[1] == "prefix-set":
			removed = true
		case len(words) == 2 && words[0] == "prefix-set":
			open, err = r.begin(words[1])
			removed = false
		default:
			err = errors.New(quote(strings.TrimSpace(line)) + " is outside a prefix-set")
		}
		return err
	})
	if err == nil && (open != nil || removed) {
		return errListCutOff
	}
	return err
}

func addXREntries(r *listReader, list *namedList, line string) error {
	for text := range strings.SplitSeq(line, ",") {
		words := strings.Fields(text)
		if len(words) == 0 {
			continue
		}
		e, err := ciscoEntry(words)
		if err == nil {
			err = r.add(list, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
