package rib

import (
	"encoding/binary"
	"math/bits"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// A PrefixID names a prefix. Ids are dense, so a bitmap can hold a set of them.
// An id outlives its last path until Release, as a slow reader may still need a
// withdrawal for it.
type PrefixID uint32

type prefixFlags uint8

const (
	inUse        prefixFlags = 1 << iota
	touched                  // waits for Decide
	revised                  // Revise has run since it was touched
	retired                  // on a list of ids to release
	retiredAgain             // had paths again since it was put on that list
	decided                  // since ForgetDecided
)

type prefixRecord struct {
	prefix route.Prefix
	flags  prefixFlags
	weight uint8  // the expected work of exporting it, in weightUnit
	first  PathID // accepted paths in order of preference, MED aside; then the others
	best   PathID
	locRIB AttrID
}

// A prefixStore gives each prefix an id and a record.
type prefixStore struct {
	prefixes slab.Slab[prefixRecord]
	changed  slab.Slab[Stamp] // of Loc-RIB, by the same ids; apart, so that a record stays 32 bytes
	index    slab.Index
	key      [4]uint64
	retired  []PrefixID
}

func (s *prefixStore) record(id PrefixID) *prefixRecord { return s.prefixes.At(uint32(id)) }

// Prefix returns the prefix of an id, and whether the id is in use.
func (s *prefixStore) Prefix(id PrefixID) (route.Prefix, bool) {
	if id >= s.End() {
		return route.Prefix{}, false
	}
	record := s.record(id)
	return record.prefix, record.flags&inUse != 0
}

// PrefixInUse is Prefix for an id that is known to be in use. It saves a copy on the hot path.
func (s *prefixStore) PrefixInUse(id PrefixID) *route.Prefix { return &s.record(id).prefix }

// LocRIB returns the attributes of a prefix's best path, or 0.
func (s *prefixStore) LocRIB(id PrefixID) AttrID { return s.record(id).locRIB }

// LocRIBSince returns when a prefix that is in Loc-RIB last changed there.
func (s *prefixStore) LocRIBSince(id PrefixID) Stamp { return *s.changed.At(uint32(id)) }

func (s *prefixStore) dateLocRIB(id PrefixID, now Stamp) {
	for s.changed.End() <= uint32(id) {
		s.changed.New()
	}
	*s.changed.At(uint32(id)) = now
}

// End is above every prefix id in use.
func (s *prefixStore) End() PrefixID { return PrefixID(s.prefixes.End()) }

// Lookup returns the id of a prefix, or 0.
func (s *prefixStore) Lookup(p route.Prefix) PrefixID { return s.find(&p, s.hash(&p)) }

// hash is keyed, so that a peer cannot choose prefixes that collide.
func (s *prefixStore) hash(p *route.Prefix) uint32 {
	hi, lo := bits.Mul64(binary.LittleEndian.Uint64(p.Addr[:8])^s.key[0], binary.LittleEndian.Uint64(p.Addr[8:])^s.key[1])
	hi, lo = bits.Mul64(hi^s.key[2]^uint64(p.Bits)^uint64(p.Family)<<8, lo^s.key[3])
	return uint32(hi ^ lo)
}

func (s *prefixStore) find(p *route.Prefix, hash uint32) PrefixID {
	return PrefixID(s.index.Find(hash, func(id uint32) bool { return s.prefixes.At(id).prefix == *p }))
}

func (s *prefixStore) internPrefix(p *route.Prefix) PrefixID {
	hash := s.hash(p)
	if id := s.find(p, hash); id != 0 {
		return id
	}
	id, record := s.prefixes.New()
	record.prefix.Set(p)
	record.flags = inUse
	s.index.Insert(hash, id)
	return PrefixID(id)
}

func (s *prefixStore) retire(id PrefixID, record *prefixRecord) {
	if record.flags&retired != 0 {
		record.flags |= retiredAgain
		return
	}
	record.flags |= retired
	s.retired = append(s.retired, id)
}

// Retired is the number of ids that TakeRetired would return.
func (s *prefixStore) Retired() int { return len(s.retired) }

// TakeRetired returns the ids that have lost their last path since the last call.
// The caller passes them to Release once no reader can need them.
func (s *prefixStore) TakeRetired() []PrefixID {
	ids := s.retired
	s.retired = nil
	return ids
}

// Release frees retired ids, except those that have been used since. It is called
// between batches.
func (s *prefixStore) Release(ids []PrefixID) {
	for _, id := range ids {
		record := s.record(id)
		again := record.flags&retiredAgain != 0
		record.flags &^= retired | retiredAgain
		switch {
		case record.first != 0:
		case again:
			s.retire(id, record)
		default:
			s.index.Delete(s.hash(&record.prefix), uint32(id))
			s.prefixes.Free(uint32(id))
		}
	}
}
