package rpki

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"
)

var errNoROAs = errors.New(`expected an object with one "roas" list, as rpki-client and Routinator write`)

type jsonParser struct {
	in         *itemReader
	decoder    *jsontext.Decoder
	list       parsedEntries
	found      bool // the "roas" list has been seen
	foundASPAs bool

	section string // the list that is being read
	index   int    // in it; -1 before its first item
}

func (p *jsonParser) place() string {
	if p.index < 0 {
		return p.section
	}
	return fmt.Sprintf("%s[%d]", p.section, p.index)
}

// parseJSON reads {"roas": [{"asn", "prefix", "maxLength", "expires"}, ...]} and the ASPA
// records beside them, and skips all else.
func parseJSON(in *itemReader) (parsedEntries, error) {
	// Checking every name for duplicates costs a third of the time; the few that matter are checked here.
	p := jsonParser{in: in, decoder: jsontext.NewDecoder(in, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))}
	err := p.document()
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return parsedEntries{}, fmt.Errorf("the file is cut short after %d VRPs", len(p.list.entries))
	}
	return p.list, err
}

func (p *jsonParser) open(kind jsontext.Kind, otherwise error) error {
	token, err := p.decoder.ReadToken()
	if err == nil && token.Kind() != kind {
		return otherwise
	}
	return err
}

func (p *jsonParser) document() error {
	if err := p.open('{', errNoROAs); err != nil {
		return err
	}
	for p.decoder.PeekKind() != '}' {
		name, err := p.decoder.ReadToken()
		if err != nil {
			return err
		}
		switch key := name.String(); key {
		case "roas":
			err = p.roas()
		case "aspas":
			err = p.aspas(key)
		case "provider_authorizations":
			err = p.aspasByFamily(key)
		default:
			err = p.skip()
		}
		if err != nil {
			return err
		}
	}
	if _, err := p.decoder.ReadToken(); err != nil {
		return err
	}
	if !p.found && !p.foundASPAs {
		return errNoROAs
	}
	end := p.decoder.InputOffset()
	if _, err := p.decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return fmt.Errorf("text follows the JSON object, after byte %d", end)
	}
	return nil
}

// skip passes over a value token by token, so that its size does not matter.
func (p *jsonParser) skip() error {
	for depth := p.decoder.StackDepth(); ; {
		p.in.nextItem()
		if _, err := p.decoder.ReadToken(); err != nil || p.decoder.StackDepth() == depth {
			return err
		}
	}
}

func (p *jsonParser) roas() error {
	if p.found {
		return errNoROAs
	}
	p.found = true
	if err := p.open('[', errNoROAs); err != nil {
		return err
	}
	for p.decoder.PeekKind() != ']' {
		if len(p.list.entries) == maxVRPs {
			return errTooMany
		}
		p.section, p.index = "roas", len(p.list.entries)
		p.in.nextItem()
		v, err := p.roa()
		if err != nil {
			return fmt.Errorf("%s: %w", p.place(), err)
		}
		p.list.entries = append(p.list.entries, v)
	}
	_, err := p.decoder.ReadToken()
	return err
}

var errNotObject = errors.New("expected an object")

func (p *jsonParser) roa() (datedVRP, error) {
	if err := p.open('{', errNotObject); err != nil {
		return datedVRP{}, err
	}
	var asn, prefix, maxLength string
	own, ofSources := never, never
	for p.decoder.PeekKind() != '}' {
		name, err := p.text()
		if err != nil {
			return datedVRP{}, err
		}
		switch string(name) {
		case "asn":
			err = p.field(&asn)
		case "prefix":
			err = p.field(&prefix)
		case "maxLength", "max_length":
			err = p.field(&maxLength)
		case "expires":
			own, err = p.expiry()
		case "source":
			ofSources, err = p.sources()
		default:
			err = p.skip()
		}
		if err != nil {
			return datedVRP{}, err
		}
	}
	if _, err := p.decoder.ReadToken(); err != nil {
		return datedVRP{}, err
	}
	if asn == "" || prefix == "" || maxLength == "" {
		return datedVRP{}, errors.New(`needs "asn", "prefix" and "maxLength"`)
	}
	v, err := parseVRP(asn, prefix, maxLength)
	return datedVRP{v, min(own, ofSources)}, err
}

func (p *jsonParser) expiry() (expiry, error) {
	text, err := p.text()
	if err != nil {
		return never, err
	}
	expires, err := parseExpiry(string(text))
	if err != nil && p.list.unreadable == nil {
		p.list.unreadable = fmt.Errorf("%s: %w", p.place(), err)
	}
	return expires, nil
}

func (p *jsonParser) field(into *string) error {
	if *into != "" {
		return errors.New("a field appears twice")
	}
	text, err := p.text()
	*into = string(text)
	return err
}

// text returns the next value without its quotes, valid until the next read.
func (p *jsonParser) text() ([]byte, error) {
	value, err := p.decoder.ReadValue()
	switch {
	case err != nil || value.Kind() != '"':
		return value, err
	case bytes.IndexByte(value, '\\') >= 0:
		return jsontext.AppendUnquote(nil, value)
	}
	return value[1 : len(value)-1], nil
}
