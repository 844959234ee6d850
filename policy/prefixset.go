package policy

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"runtime"
	"sort"
	"sync"
	"weak"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A prefixSet needs one search for a lookup, even if its entries are nested. An entry
// allows no length shorter than its own. So it matches a prefix exactly when it contains
// the prefix's first address and allows its length. The set is therefore a map from
// address ranges to the lengths allowed there.
//
// That map is larger than the entries. So a large set leaves its leaves out of it.
type prefixSet struct {
	id       string // a hash of the whole map, so that equivalent lists have the same id; or of a large set's entries
	families [route.NumFamilies]addressRanges
	leaves   [route.NumFamilies]leaves
}

// largeSet is the number of entries from which a set is large.
const largeSet = 1024

func (s *prefixSet) contains(p *route.Prefix) bool {
	if e := s.leaves[p.Family].covering(p); e != nil && e.Min <= p.Bits && p.Bits <= e.Max {
		return true
	}
	return s.families[p.Family].find(addressOf(p)).lengths[p.Bits>>6]>>(p.Bits&63)&1 != 0
}

// covers reports whether p lies under an entry, whatever lengths that allows.
func (s *prefixSet) covers(p *route.Prefix) bool {
	return s.leaves[p.Family].covering(p) != nil || s.families[p.Family].find(addressOf(p)).shortest <= p.Bits
}

// wholeMap returns a family's map with the leaves in it.
func (s *prefixSet) wholeMap(f route.Family) *addressRanges {
	if entries := s.leaves[f].entries; entries != nil {
		return new(flatten(entries))
	}
	return &s.families[f]
}

// newPrefixSet takes entries in the order of config.PrefixSet.
func newPrefixSet(entries []config.PrefixEntry) *prefixSet {
	s, hash := new(prefixSet), sha256.New()
	for f := range route.AllFamilies.All() {
		s.families[f] = flatten(ofFamily(entries, f))
		s.families[f].writeTo(hash)
	}
	s.id = hex.EncodeToString(hash.Sum(nil))
	return s
}

func newLargePrefixSet(source *config.PrefixSet) *prefixSet {
	s := &prefixSet{id: hex.EncodeToString(source.Hash[:])}
	for f := range route.AllFamilies.All() {
		var enclosing []config.PrefixEntry
		s.leaves[f], enclosing = splitLeaves(ofFamily(source.Entries, f))
		s.families[f] = flatten(enclosing)
	}
	return s
}

func ofFamily(entries []config.PrefixEntry, f route.Family) []config.PrefixEntry {
	start := sort.Search(len(entries), func(i int) bool { return entries[i].Prefix.Family >= f })
	end := sort.Search(len(entries), func(i int) bool { return entries[i].Prefix.Family > f })
	return entries[start:end]
}

func addressOf(p *route.Prefix) address {
	return address{binary.BigEndian.Uint64(p.Addr[:]), binary.BigEndian.Uint64(p.Addr[8:])}
}

// liveSets maps a config.Hash to a weak pointer to its prefixSet. A reload or a
// plan thus shares the running configuration's sets, and an unused one is freed.
var liveSets sync.Map

func (s *Set) prefixSet(source *config.PrefixSet) *prefixSet {
	set, ok := s.prefixSets[source]
	if !ok {
		set = sharedPrefixSet(source)
		s.prefixSets[source] = set
	}
	return set
}

func sharedPrefixSet(source *config.PrefixSet) *prefixSet {
	hash := source.Hash
	if hash == (config.Hash{}) { // built by a program, not read from a file
		return newPrefixSet(source.Entries)
	}
	if known, ok := liveSets.Load(hash); ok {
		if set := known.(weak.Pointer[prefixSet]).Value(); set != nil {
			return set
		}
	}
	var set *prefixSet
	if len(source.Entries) >= largeSet {
		set = newLargePrefixSet(source)
	} else {
		set = newPrefixSet(source.Entries)
	}
	pointer := weak.Make(set)
	liveSets.Store(hash, pointer)
	runtime.AddCleanup(set, func(hash config.Hash) { liveSets.CompareAndDelete(hash, pointer) }, hash)
	return set
}
