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
	// slots is a hash set with linear probing, at most half full. It holds the pairs, and for
	// every customer the pair with AS 0. So a confirmed hop costs one cache miss, however
	// long its record is.
	slots      []Pair
	multiplier uint64 // random, because the records' authors choose the keys
	shift      uint8
}

// NewTable keeps pairs, which must be sorted and free of duplicates. No customer is AS 0.
func NewTable(pairs []Pair) *Table {
	if len(pairs) == 0 {
		return new(Table)
	}
	size := bits.Len(uint(2*(len(pairs)+CountRecords(pairs)) - 1))
	t := &Table{pairs: pairs, slots: make([]Pair, 1<<size), multiplier: rand.Uint64() | 1, shift: uint8(64 - size)}
	for _, p := range pairs {
		marker := NewPair(p.Customer(), 0)
		*t.slotOf(marker) = marker
		*t.slotOf(p) = p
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

// home returns the slot at which the search for a pair begins.
func (t *Table) home(p Pair) int {
	// AS numbers come in runs, which one multiplication alone can leave in clusters.
	hash := uint64(p) * t.multiplier
	return int((hash ^ hash>>32) * t.multiplier >> t.shift)
}

// slotOf returns a pair's slot, or the free one where it would be.
func (t *Table) slotOf(p Pair) *Pair {
	for i := t.home(p); ; i = (i + 1) & (len(t.slots) - 1) {
		if s := &t.slots[i]; *s == p || *s == 0 {
			return s
		}
	}
}

// Large reports whether the table is too large to stay in a processor's cache.
func (t *Table) Large() bool { return len(t.slots) > 1<<15 }

// Prefetch reads ahead in a large table for hops that are about to be verified, so that the
// cache misses overlap. It overwrites hops.
func (t *Table) Prefetch(hops []Pair) {
	for i, hop := range hops {
		hops[i] = t.slots[t.home(hop)]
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
	switch {
	case len(t.slots) == 0:
	case provider != 0 && *t.slotOf(NewPair(customer, provider)) != 0:
		return isProvider
	case *t.slotOf(NewPair(customer, 0)) != 0:
		return notProvider
	}
	return noAttestation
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
