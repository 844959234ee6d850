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
type prefixSet struct {
	id       string // a hash of that map, so equivalent lists of entries have the same id
	families [route.NumFamilies]addressRanges
}

func (s *prefixSet) contains(p *route.Prefix) bool {
	return s.families[p.Family].find(addressOf(p)).lengths[p.Bits>>6]>>(p.Bits&63)&1 != 0
}

// covers reports whether p lies under an entry, whatever lengths that allows.
func (s *prefixSet) covers(p *route.Prefix) bool {
	return s.families[p.Family].find(addressOf(p)).shortest <= p.Bits
}

// newPrefixSet takes entries in the order of config.PrefixSet.
func newPrefixSet(entries []config.PrefixEntry) *prefixSet {
	s, hash := new(prefixSet), sha256.New()
	for f := range route.AllFamilies.All() {
		end := sort.Search(len(entries), func(i int) bool { return entries[i].Prefix.Family > f })
		s.families[f], entries = flatten(entries[:end]), entries[end:]
		s.families[f].writeTo(hash)
	}
	s.id = hex.EncodeToString(hash.Sum(nil))
	return s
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
	set := newPrefixSet(source.Entries)
	pointer := weak.Make(set)
	liveSets.Store(hash, pointer)
	runtime.AddCleanup(set, func(hash config.Hash) { liveSets.CompareAndDelete(hash, pointer) }, hash)
	return set
}
