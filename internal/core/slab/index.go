package slab

const smallestIndex = 64

// An Index maps hashes to ids by linear probing. The keys stay in the caller's
// records, so an entry is eight bytes.
type Index struct {
	slots []slot
	used  int
}

type slot struct{ hash, id uint32 }

// Find returns the id with this hash that matches, or 0.
func (x *Index) Find(hash uint32, matches func(id uint32) bool) uint32 {
	if x.used == 0 {
		return 0
	}
	mask := uint32(len(x.slots) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		s := x.slots[i]
		if s.id == 0 || s.hash == hash && matches(s.id) {
			return s.id
		}
	}
}

// Likely returns the id that Find would probably return, or 0. It has no branch that
// depends on memory, so a loop of calls overlaps their cache misses.
func (x *Index) Likely(hash uint32) uint32 {
	if x.used == 0 {
		return 0
	}
	s := x.slots[hash&uint32(len(x.slots)-1)]
	if s.hash != hash {
		s.id = 0
	}
	return s.id
}

// Insert adds an id that is not in the index.
func (x *Index) Insert(hash, id uint32) {
	if 4*x.used >= 3*len(x.slots) {
		x.resize(max(smallestIndex, 2*len(x.slots)))
	}
	x.place(slot{hash, id})
	x.used++
}

// Delete removes an id that was inserted with this hash.
func (x *Index) Delete(hash, id uint32) {
	mask := uint32(len(x.slots) - 1)
	hole := hash & mask
	for x.slots[hole].id != id {
		hole = (hole + 1) & mask
	}
	// Later entries of the run move back, so no probe meets a gap too soon.
	for i := (hole + 1) & mask; x.slots[i].id != 0; i = (i + 1) & mask {
		if (i-x.slots[i].hash)&mask >= (i-hole)&mask {
			x.slots[hole] = x.slots[i]
			hole = i
		}
	}
	x.slots[hole] = slot{}
	x.used--
	if len(x.slots) > 16*smallestIndex && 32*x.used < len(x.slots) {
		x.resize(len(x.slots) / 8)
	}
}

// Clear empties the index, and keeps room for about as many ids as it held.
func (x *Index) Clear() {
	if len(x.slots) > smallestIndex && 16*x.used < len(x.slots) {
		x.slots = make([]slot, len(x.slots)/2)
	} else {
		clear(x.slots)
	}
	x.used = 0
}

func (x *Index) resize(size int) {
	old := x.slots
	x.slots = written(make([]slot, size))
	for _, s := range old {
		if s.id != 0 {
			x.place(s)
		}
	}
}

func (x *Index) place(s slot) {
	mask := uint32(len(x.slots) - 1)
	i := s.hash & mask
	for x.slots[i].id != 0 {
		i = (i + 1) & mask
	}
	x.slots[i] = s
}
