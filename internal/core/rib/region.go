package rib

import "github.com/ribglass/ribglass/internal/core/bitset"

// blockSize is how many neighbouring prefix ids share one bit of a Region.
const blockSize = 64

// A Region is a coarse set of prefixes: with each id it also holds that id's neighbours. It
// lets a job skip the parts of the table that it cannot affect. The zero value is empty.
type Region struct {
	whole  bool
	blocks bitset.Set[PrefixID]
}

// WholeTable returns the region of all prefixes, present and future.
func WholeTable() Region { return Region{whole: true} }

// Add puts a prefix in the region.
func (r *Region) Add(id PrefixID) { r.blocks.Insert(id / blockSize) }

// Include adds all of another region.
func (r *Region) Include(other Region) {
	r.whole = r.whole || other.whole
	r.blocks.Grow(len(other.blocks))
	r.blocks[:len(other.blocks)].Union(other.blocks)
}

// Has reports whether a prefix is in the region.
func (r *Region) Has(id PrefixID) bool { return r.whole || r.blocks.Has(id/blockSize) }

// Empty reports whether no prefix is in the region.
func (r *Region) Empty() bool { return !r.whole && r.blocks.Empty() }

// Next returns the region's lowest id from id on, or end if that is lower.
func (r *Region) Next(id, end PrefixID) PrefixID {
	if r.Has(id) {
		return min(id, end)
	}
	for block := range r.blocks.From(id / blockSize) {
		return min(block*blockSize, end)
	}
	return end
}
