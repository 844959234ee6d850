package rpki

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ribglass/ribglass/internal/core/aspa"
)

type datedPair struct {
	aspa.Pair
	expires expiry
}

// fileASPAs are the ASPA records of a file.
type fileASPAs struct {
	pairs []datedPair
	// fault is why none is used. A customer may have several records, so leaving out a bad
	// one could make good paths invalid. Refusing the file would lose its VRPs.
	fault error
}

// sorted returns each pair once, with its latest expiry. It sorts in place.
func (a fileASPAs) sorted() fileASPAs {
	if a.fault != nil {
		return fileASPAs{fault: a.fault}
	}
	slices.SortFunc(a.pairs, func(p, q datedPair) int {
		return cmp.Or(cmp.Compare(p.Pair, q.Pair), cmp.Compare(q.expires, p.expires))
	})
	return fileASPAs{pairs: slices.CompactFunc(a.pairs, func(p, q datedPair) bool { return p.Pair == q.Pair })}
}

func (a fileASPAs) countExpired(now time.Time) (pairs int) {
	for _, p := range a.pairs {
		if p.expires <= expiryAt(now) {
			pairs++
		}
	}
	return pairs
}

func (a fileASPAs) unexpired(now time.Time) (set []aspa.Pair) {
	for _, p := range a.pairs {
		if p.expires > expiryAt(now) {
			set = append(set, p.Pair)
		}
	}
	return set
}

// warning says which records are not in use, and is empty if all are.
func (a fileASPAs) warning(now time.Time) string {
	if a.fault != nil {
		return fmt.Sprintf("%v; none of the file's ASPA records is used", a.fault)
	}
	all := aspa.CountRecords(a.unexpired(time.Time{}))
	if expired := all - aspa.CountRecords(a.unexpired(now)); expired > 0 {
		return fmt.Sprintf("%d of %d ASPA records have expired and are not used; check that the validator still runs", expired, all)
	}
	return ""
}

// badASPA notes a fault in JSON that is well formed.
func (p *jsonParser) badASPA(err error) {
	if p.list.aspas.fault == nil {
		p.list.aspas.fault = fmt.Errorf("%s: %w", p.place(), err)
	}
}

// within calls read until the list or object that comes next has ended. It notes any other
// value but null as a fault.
func (p *jsonParser) within(kind jsontext.Kind, otherwise error, read func() error) error {
	if next := p.decoder.PeekKind(); next != kind {
		if next != 'n' {
			p.badASPA(otherwise)
		}
		return p.skip()
	}
	_, err := p.decoder.ReadToken()
	for err == nil && p.decoder.PeekKind() != ']' && p.decoder.PeekKind() != '}' {
		p.in.nextItem()
		err = read()
	}
	if err == nil {
		_, err = p.decoder.ReadToken()
	}
	return err
}

var errNotList = errors.New("expected a list")

// aspasByFamily reads the two lists of rpki-client 8.4 and older, and unites them.
func (p *jsonParser) aspasByFamily(key string) error {
	p.section, p.index = key, -1
	return p.within('{', errNotObject, func() error {
		family, err := p.text()
		if err != nil {
			return err
		}
		return p.aspas(fmt.Sprintf("%s[%.20q]", key, family))
	})
}

func (p *jsonParser) aspas(key string) error {
	p.section, p.index = key, -1
	p.foundASPAs = p.foundASPAs || p.decoder.PeekKind() == '['
	return p.within('[', errNotList, func() error {
		p.index++
		return p.aspa()
	})
}

// aspa reads rpki-client's {"customer_asid", "providers", "expires"} or Routinator's
// {"customer", "providers", "source"}.
func (p *jsonParser) aspa() error {
	var customers, providers []uint32
	listed, own, ofSources := false, never, never
	err := p.within('{', errNotObject, func() error {
		name, err := p.text()
		if err != nil {
			return err
		}
		switch string(name) {
		case "customer_asid", "customer":
			err = p.appendASN(&customers)
		case "providers":
			listed = p.decoder.PeekKind() == '['
			err = p.within('[', errNotList, func() error { return p.appendASN(&providers) })
		case "expires":
			own, err = p.expiry()
		case "source":
			ofSources, err = p.sources()
		default:
			err = p.skip()
		}
		return err
	})
	switch {
	case err != nil:
		return err
	case len(customers) != 1 || !listed:
		p.badASPA(errors.New(`needs one "customer_asid" or "customer", and "providers"`))
		return nil
	case customers[0] == 0:
		p.badASPA(errors.New("the customer is AS0"))
	case len(providers) == 0:
		providers = []uint32{0}
	}
	if len(p.list.aspas.pairs)+len(providers) > maxASPAPairs {
		return errTooManyProviders
	}
	for _, provider := range providers {
		p.list.aspas.pairs = append(p.list.aspas.pairs, datedPair{aspa.NewPair(customers[0], provider), min(own, ofSources)})
	}
	return nil
}

func (p *jsonParser) appendASN(list *[]uint32) error {
	if len(*list) == maxASPAPairs {
		return errTooManyProviders
	}
	text, err := p.text()
	asn, ok := parseASN(string(text))
	if !ok {
		p.badASPA(fmt.Errorf("%.60q is not an AS number", text))
	}
	*list = append(*list, asn)
	return err
}
