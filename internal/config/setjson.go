package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

var errCutOff = errors.New("the JSON ends too soon: the file is half written")

// A jsonReader reads bgpq4's JSON token by token, so that a set of a million
// entries needs no tree, and an error can name its line.
type jsonReader struct {
	text     []byte
	decoder  *jsontext.Decoder
	unquoted []byte // a buffer for strings that have escapes
}

func newJSONReader(text []byte) *jsonReader {
	// Two lists may have the same name, and no name is used for anything.
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	return &jsonReader{text: text, decoder: decoder}
}

// locate returns the line of an error from reading, and the error in words for the user.
func (r *jsonReader) locate(err error) (int, error) {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return lineAt(r.text, len(r.text)), errCutOff
	}
	if bad, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return lineAt(r.text, int(bad.ByteOffset)), fmt.Errorf("not bgpq4's JSON: %w", bad.Err)
	}
	return lineAt(r.text, int(r.decoder.InputOffset())), err
}

// unexpected returns the error for a next token that is not the wanted one.
func (r *jsonReader) unexpected(want string) error {
	token, err := r.decoder.ReadToken()
	if err != nil {
		return err
	}
	return fmt.Errorf("not bgpq4's JSON: want %s, found %s", want, quote(token.String()))
}

// sequence calls item for each member of an array or object.
func (r *jsonReader) sequence(opening, closing jsontext.Kind, item func() error) error {
	if r.decoder.PeekKind() != opening {
		return r.unexpected(opening.String())
	}
	_, err := r.decoder.ReadToken()
	for err == nil && r.decoder.PeekKind() != closing {
		err = item()
	}
	if err != nil {
		return err
	}
	_, err = r.decoder.ReadToken()
	return err
}

// lists calls entry for each member of each list, in {"NAME": [...]} or a bare
// [...]. Several may follow one another, as when two answers go to one file.
func (r *jsonReader) lists(entry func() error) error {
	for {
		var err error
		if r.decoder.PeekKind() == '[' {
			err = r.sequence('[', ']', entry)
		} else {
			err = r.namedLists(entry)
		}
		if errors.Is(err, io.EOF) { // the decoder returns it only between whole values
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (r *jsonReader) namedLists(entry func() error) error {
	found := false
	err := r.sequence('{', '}', func() error {
		if _, err := r.scalar(); err != nil {
			return err
		}
		found = true
		return r.sequence('[', ']', entry)
	})
	if err == nil && !found {
		return errors.New("not bgpq4's JSON: the object holds no list")
	}
	return err
}

// scalar returns a string's contents or a literal's text, valid until the next read.
func (r *jsonReader) scalar() ([]byte, error) {
	if kind := r.decoder.PeekKind(); kind == '{' || kind == '[' {
		return nil, r.unexpected("a value")
	}
	value, err := r.decoder.ReadValue()
	switch {
	case err != nil || value[0] != '"':
		return value, err
	case bytes.IndexByte(value, '\\') < 0:
		return value[1 : len(value)-1], nil
	}
	// The decoder has checked the syntax. Half of a surrogate pair becomes U+FFFD.
	r.unquoted, _ = jsontext.AppendUnquote(r.unquoted[:0], value)
	return r.unquoted, nil
}

func (r *jsonReader) asRange() (Range, error) {
	word, err := r.scalar()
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

func (r *jsonReader) prefixEntry() (PrefixEntry, error) {
	if r.decoder.PeekKind() != '{' {
		word, err := r.scalar()
		if err != nil {
			return PrefixEntry{}, err
		}
		return parsePrefixEntry(strings.TrimSpace(string(word)))
	}
	e := jsonEntry{ge: unbounded, le: unbounded}
	if err := r.sequence('{', '}', func() error { return r.member(&e) }); err != nil {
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

func (r *jsonReader) member(e *jsonEntry) error {
	key, err := r.scalar()
	if err != nil {
		return err
	}
	switch string(key) {
	case "prefix":
		word, err := r.scalar()
		e.prefix = string(bytes.TrimSpace(word))
		return err
	case "exact":
		e.exact, err = r.boolean()
		e.inexact = !e.exact
		return err
	case "greater-equal":
		e.ge, err = r.length()
		return err
	case "less-equal":
		e.le, err = r.length()
		return err
	}
	return fmt.Errorf("not bgpq4's JSON: unknown key %s", quote(string(key)))
}

func (r *jsonReader) boolean() (bool, error) {
	word, err := r.scalar()
	switch {
	case err != nil:
		return false, err
	case string(word) == "true": // the usual value, read without an allocation
		return true, nil
	}
	return parseBool(string(word))
}

func (r *jsonReader) length() (int, error) {
	word, err := r.scalar()
	if err != nil {
		return 0, err
	}
	return parseLength(string(word))
}
