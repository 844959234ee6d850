package rib

import (
	"bytes"
	"hash/maphash"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// An AttrID names an interned attribute set. Equal sets have equal ids; 0 is none.
type AttrID uint32

const (
	grain          = 8 // bytes are stored in multiples of this
	grainsPerBlock = 1 << 13
	largestInBlock = 1024
)

type attrRecord struct {
	summary route.Summary
	refs    uint32
	place   uint32 // in grains, across the blocks
	length  uint16 // 0 for a set kept in AttrStore.large
	listed  bool   // on the unused list
}

// An AttrStore interns attribute sets and counts references to them. A set that
// loses its last reference, or never gains one, lives until the batch ends.
type AttrStore struct {
	seed     maphash.Seed
	records  slab.Slab[attrRecord]
	index    slab.Index
	unused   []AttrID
	verified aspaMemo

	blocks []*[grainsPerBlock * grain]byte
	end    uint32
	holes  [largestInBlock/grain + 1][]uint32 // free places, by size in grains
	large  map[AttrID]route.Attrs
}

// Intern returns the id of a, which it copies if it is new.
func (s *AttrStore) Intern(a route.Attrs) AttrID {
	hash := s.hash(a)
	if id := s.index.Find(hash, func(id uint32) bool { return bytes.Equal(s.Bytes(AttrID(id)), a) }); id != 0 {
		return AttrID(id)
	}
	n, record := s.records.New()
	id := AttrID(n)
	s.verified.forget(id)
	record.summary, record.listed = a.Summary(), true
	if len(a) > largestInBlock {
		if s.large == nil {
			s.large = map[AttrID]route.Attrs{}
		}
		s.large[id] = bytes.Clone(a)
	} else {
		record.place, record.length = s.reserve(grains(len(a))), uint16(len(a))
		copy(s.Bytes(id), a)
	}
	s.index.Insert(hash, n)
	s.unused = append(s.unused, id)
	return id
}

func (s *AttrStore) hash(a route.Attrs) uint32 { return uint32(maphash.Bytes(s.seed, a)) }

// Bytes returns the stored set. It must be copied to outlive the batch.
func (s *AttrStore) Bytes(id AttrID) route.Attrs {
	record := s.records.At(uint32(id))
	if record.length == 0 {
		return s.large[id]
	}
	start := record.place % grainsPerBlock * grain
	end := start + uint32(record.length)
	return s.blocks[record.place/grainsPerBlock][start:end:end]
}

// Size is the length of Bytes.
func (s *AttrStore) Size(id AttrID) int {
	if length := s.records.At(uint32(id)).length; length != 0 {
		return int(length)
	}
	return len(s.large[id])
}

// Summary returns the fields that decisions are made on.
func (s *AttrStore) Summary(id AttrID) *route.Summary {
	return &s.records.At(uint32(id)).summary
}

// Len is the number of distinct sets held.
func (s *AttrStore) Len() int { return s.records.Len() }

// Assign points a counted reference at another set. Either may be 0.
func (s *AttrStore) Assign(ref *AttrID, id AttrID) {
	old := *ref
	if old == id {
		return
	}
	*ref = id
	if id != 0 {
		s.records.At(uint32(id)).refs++
	}
	if old == 0 {
		return
	}
	record := s.records.At(uint32(old))
	record.refs--
	if record.refs == 0 && !record.listed {
		record.listed = true
		s.unused = append(s.unused, old)
	}
}

func (s *AttrStore) collect() {
	for _, id := range s.unused {
		record := s.records.At(uint32(id))
		record.listed = false
		if record.refs > 0 {
			continue
		}
		s.index.Delete(s.hash(s.Bytes(id)), uint32(id))
		if record.length == 0 {
			delete(s.large, id)
		} else {
			size := grains(int(record.length))
			s.holes[size] = append(s.holes[size], record.place)
		}
		s.records.Free(uint32(id))
	}
	s.unused = s.unused[:0]
	if s.records.Len() == 0 && len(s.blocks) > 1 {
		*s = AttrStore{seed: s.seed}
	}
}

func (s *AttrStore) reserve(size uint32) uint32 {
	if holes := s.holes[size]; len(holes) > 0 {
		s.holes[size] = holes[:len(holes)-1]
		return holes[len(holes)-1]
	}
	if capacity := uint32(len(s.blocks)) * grainsPerBlock; s.end+size > capacity {
		s.blocks = append(s.blocks, new([grainsPerBlock * grain]byte))
		s.end = capacity
	}
	s.end += size
	return s.end - size
}

func grains(length int) uint32 { return uint32(length+grain-1) / grain }
