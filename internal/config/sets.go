package config

import (
	"crypto/sha256"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Hash identifies content: equal hashes mean equal content.
type Hash [sha256.Size]byte

// A PrefixEntry matches the prefixes under Prefix, itself included, whose
// length is from Min to Max. It holds no pointer and takes 20 bytes.
type PrefixEntry struct {
	Prefix   route.Prefix
	Min, Max uint8
}

// PrefixSet is a list of entries, sorted by family, address, length, Min and
// Max, without duplicates. An empty set matches nothing.
type PrefixSet struct {
	Name    string // empty for one written inside a rule
	Entries []PrefixEntry
	Hash    Hash     // of Entries alone
	Files   []string // those it was read from
}

// ASSet is a set of AS numbers, as sorted ranges that neither overlap nor touch.
type ASSet struct {
	Name   string // empty for one written inside a rule
	Ranges []Range
	Hash   Hash // of Ranges alone
	Files  []string
}

// Contains reports whether the set holds an AS number.
func (s *ASSet) Contains(asn uint32) bool {
	_, found := slices.BinarySearchFunc(s.Ranges, asn, func(r Range, n uint32) int {
		switch {
		case r.Max < n:
			return -1
		case r.Min > n:
			return 1
		}
		return 0
	})
	return found
}
