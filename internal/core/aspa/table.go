// Package aspa verifies AS paths against the providers that customer ASes have published
// (draft-ietf-sidrops-aspa-verification-28, whose sections the comments name). It does not
// know where the records come from, and holds no routes.
package aspa

import (
	"math/bits"
	"math/rand/v2"
	"slices"
)

// A Pair says that a customer AS has a record, and that the record lists a provider. The
// provider AS 0 stands for none (§4). Pairs sort by customer, and then by provider.
type Pair uint64

// NewPair returns the pair of a customer and one of its providers.
func NewPair(customer, provider uint32) Pair { return Pair(customer)<<32 | Pair(provider) }

// Customer returns the AS that published the record.
func (p Pair) Customer() uint32 { return uint32(p >> 32) }

// Provider returns the AS that the record lists.
func (p Pair) Provider() uint32 { return uint32(p) }

// A Table is an immutable set of records, safe for concurrent use. The zero Table is empty.
type Table struct {
	pairs []Pair
	// slots is a hash table by customer, with linear probing. It is at most half full.
	slots      []slot
	multiplier uint64 // random, because the records' authors choose the keys
	shift      uint8
}

// A slot holds a short record whole, so that most hops cost one cache miss.
type slot struct {
	customer uint32
	// providers is padded with zeros. For a longer record it is 0, and then the start and
	// the end of the record's pairs.
	providers [3]uint32
}

func (s *slot) long() bool { return s.providers[0] == 0 && s.providers[2] != 0 }

// NewTable keeps pairs, which must be sorted and free of duplicates. No customer is AS 0.
func NewTable(pairs []Pair) *Table {
	if len(pairs) == 0 {
		return new(Table)
	}
	size := bits.Len(uint(2*CountRecords(pairs) - 1))
	t := &Table{pairs: pairs, slots: make([]slot, 1<<size), multiplier: rand.Uint64() | 1, shift: uint8(64 - size)}
	for start, end := 0, 0; start < len(pairs); start = end {
		customer := pairs[start].Customer()
		for end < len(pairs) && pairs[end].Customer() == customer {
			end++
		}
		if pairs[start].Provider() == 0 {
			start++
		}
		s := t.slotOf(customer)
		s.customer = customer
		if end-start > len(s.providers) {
			s.providers[1], s.providers[2] = uint32(start), uint32(end)
			continue
		}
		for i, p := range pairs[start:end] {
			s.providers[i] = p.Provider()
		}
	}
	return t
}

// CountRecords returns the number of customers in sorted pairs.
func CountRecords(pairs []Pair) (count int) {
	for i, p := range pairs {
		if i == 0 || p.Customer() != pairs[i-1].Customer() {
			count++
		}
	}
	return count
}

// Pairs returns the content of the table, which the caller must not change.
func (t *Table) Pairs() []Pair { return t.pairs }

// slotOf returns a customer's slot, or the free one where it would be.
func (t *Table) slotOf(customer uint32) *slot {
	// AS numbers come in runs, which one multiplication alone can leave in clusters.
	hash := uint64(customer) * t.multiplier
	for i := int((hash ^ hash>>32) * t.multiplier >> t.shift); ; i = (i + 1) & (len(t.slots) - 1) {
		if s := &t.slots[i]; s.customer == customer || s.customer == 0 {
			return s
		}
	}
}

// authorization is a result of the provider authorization function (§5.2).
type authorization uint8

const (
	noAttestation authorization = iota
	isProvider
	notProvider
)

func (t *Table) authorized(customer, provider uint32) authorization {
	if len(t.slots) == 0 {
		return noAttestation
	}
	s, listed := t.slotOf(customer), false
	switch {
	case s.customer == 0:
		return noAttestation
	case provider == 0:
	case s.long():
		_, listed = slices.BinarySearch(t.pairs[s.providers[1]:s.providers[2]], NewPair(customer, provider))
	default:
		listed = s.providers[0] == provider || s.providers[1] == provider || s.providers[2] == provider
	}
	if listed {
		return isProvider
	}
	return notProvider
}

// providersOf returns a customer's record without AS 0.
func (t *Table) providersOf(customer uint32) (providers []uint32) {
	start, _ := slices.BinarySearch(t.pairs, NewPair(customer, 1))
	for _, p := range t.pairs[start:] {
		if p.Customer() != customer {
			break
		}
		providers = append(providers, p.Provider())
	}
	return providers
}
