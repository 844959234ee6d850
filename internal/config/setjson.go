package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// A jsonScanner reads bgpq4's JSON. It stands in for encoding/json, which is
// several times slower on a set of a million entries and loses the line of a
// bad one.
type jsonScanner struct {
	text []byte
	at   int
	word []byte // the last string read
}

var errCutOff = errors.New("the JSON ends too soon: the file is half written")

// peek returns the next byte that is not white space or part of a # or //
// comment, or 0 at the end.
func (s *jsonScanner) peek() byte {
	for inComment := false; s.at < len(s.text); s.at++ {
		switch c := s.text[s.at]; {
		case c == ' ' || c == '\t':
		case c == '\n':
			inComment = false
		case inComment || c == '#' || c == '/' && bytes.HasPrefix(s.text[s.at:], []byte("//")):
			inComment = true
		default:
			return c
		}
	}
	return 0
}

func (s *jsonScanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *jsonScanner) unexpected(want string) error {
	if s.peek() == 0 {
		return errCutOff
	}
	found, _, _ := bytes.Cut(s.text[s.at:min(len(s.text), s.at+20)], []byte("\n"))
	return fmt.Errorf("not bgpq4's JSON: want %s, found %s", want, quote(string(found)))
}

// sequence calls item for each member of an array or object.
func (s *jsonScanner) sequence(opening, closing byte, item func() error) error {
	if !s.take(opening) {
		return s.unexpected(string(opening))
	}
	for !s.take(closing) {
		if err := item(); err != nil {
			return err
		}
		if !s.take(',') && s.peek() != closing {
			return s.unexpected(", or " + string(closing))
		}
	}
	return nil
}

// lists calls entry for each member of each list, in {"NAME": [...]} or a bare
// [...]. Several may follow one another, as when two answers go to one file.
func (s *jsonScanner) lists(entry func() error) error {
	for s.peek() != 0 {
		var err error
		found := s.peek() == '['
		if found {
			err = s.sequence('[', ']', entry)
		} else {
			err = s.sequence('{', '}', func() error {
				if _, err := s.key(); err != nil {
					return err
				}
				found = true
				return s.sequence('[', ']', entry)
			})
		}
		if err != nil {
			return err
		}
		if !found {
			return errors.New("not bgpq4's JSON: the object holds no list")
		}
	}
	return nil
}

func (s *jsonScanner) key() ([]byte, error) {
	if s.peek() != '"' {
		return nil, s.unexpected("a key")
	}
	key, err := s.scalar()
	if err == nil && !s.take(':') {
		err = s.unexpected(":")
	}
	return key, err
}

// scalar returns a string's contents or a literal's text, valid until the next call.
func (s *jsonScanner) scalar() ([]byte, error) {
	if s.take('"') {
		return s.restOfString()
	}
	rest := s.text[s.at:]
	n := 0
	for n < len(rest) && (rest[n] >= 'a' && rest[n] <= 'z' || rest[n] >= '-' && rest[n] <= '9') {
		n++
	}
	switch n {
	case len(rest):
		return nil, errCutOff
	case 0:
		return nil, s.unexpected("a value")
	}
	s.at += n
	return rest[:n], nil
}

func (s *jsonScanner) restOfString() ([]byte, error) {
	start, plain := s.at, true
	s.word = s.word[:0]
	for i := start; i < len(s.text); i++ {
		switch c := s.text[i]; {
		case c == '"' && plain:
			s.at = i + 1
			return s.word, nil
		case c == '"':
			var decoded string
			err := json.Unmarshal(s.text[start-1:i+1], &decoded)
			s.at = i + 1
			return []byte(decoded), err
		case c == '\\' && i+1 < len(s.text):
			// bgpq4 escapes every slash, and nothing else.
			i++
			plain = plain && s.text[i] == '/'
			s.word = append(s.word, '/')
		default:
			s.word = append(s.word, c)
		}
	}
	return nil, errCutOff
}

func (s *jsonScanner) asRange() (Range, error) {
	word, err := s.scalar()
	if err != nil {
		return Range{}, err
	}
	return parseASRange(string(word))
}

// jsonEntry is {"prefix": P, "exact": B, "greater-equal": N, "less-equal": N}.
type jsonEntry struct {
	prefix         string
	exact, inexact bool
	ge, le         int
}

func (s *jsonScanner) prefixEntry() (PrefixEntry, error) {
	if s.peek() != '{' {
		word, err := s.scalar()
		if err != nil {
			return PrefixEntry{}, err
		}
		return parsePrefixEntry(strings.TrimSpace(string(word)))
	}
	e := jsonEntry{ge: unbounded, le: unbounded}
	if err := s.sequence('{', '}', func() error { return s.member(&e) }); err != nil {
		return PrefixEntry{}, err
	}
	switch bounded := e.ge != unbounded || e.le != unbounded; {
	case e.prefix == "":
		return PrefixEntry{}, errors.New(`the entry has no "prefix"`)
	case e.exact && bounded:
		return PrefixEntry{}, fmt.Errorf("%s is exact, yet has a range of lengths", quote(e.prefix))
	case e.inexact && !bounded:
		return PrefixEntry{}, fmt.Errorf(`%s is not exact, yet has no "less-equal"`, quote(e.prefix))
	}
	return newPrefixEntry(e.prefix, e.ge, e.le)
}

func (s *jsonScanner) member(e *jsonEntry) error {
	key, err := s.key()
	if err != nil {
		return err
	}
	switch string(key) {
	case "prefix":
		word, err := s.scalar()
		e.prefix = string(bytes.TrimSpace(word))
		return err
	case "exact":
		word, err := s.scalar()
		if err == nil {
			e.exact = string(word) == "true"
			if !e.exact {
				e.exact, err = parseBool(string(word))
			}
		}
		e.inexact = !e.exact
		return err
	case "greater-equal":
		return s.length(&e.ge)
	case "less-equal":
		return s.length(&e.le)
	}
	return fmt.Errorf("not bgpq4's JSON: unknown key %s", quote(string(key)))
}

func (s *jsonScanner) length(into *int) error {
	word, err := s.scalar()
	if err != nil {
		return err
	}
	n, err := strconv.ParseUint(string(word), 10, 8)
	if err != nil {
		return invalid(string(word), "a prefix length")
	}
	*into = int(n)
	return nil
}
