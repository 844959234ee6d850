package rpki

import (
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Table is an immutable set of VRPs and ASPA records, safe for concurrent use. The zero
// Table is empty, and finds nothing; a nil Table stands for no validation at all.
type Table struct {
	vrps     []vrp
	families [route.NumFamilies]index
	aspas    *aspa.Table // nil if there are none
}

// An index finds the VRPs of one family that cover a prefix. In sorted order, they all
// cover the last VRP at or before that prefix. So a lookup is one binary search and a few
// steps to parents. The arrays hold no pointers, so the garbage collector does not scan
// them.
type index struct {
	vrps    []vrp
	nodes   []node // parallel to vrps
	buckets route.Buckets
}

// A node holds what most lookups need of a VRP. It is small, because lookups spend their
// time on cache misses. Only for a prefix longer than nodeBits is the VRP itself read.
type node struct {
	packed uint64 // nodeBits of address, then the length and the maximum length
	asn    uint32
	parent int32 // the last VRP of the nearest shorter prefix that covers it, or -1
}

func pack(v *vrp) uint64 { return v.hi&^0xffff | uint64(v.bits)<<8 | uint64(v.maxLength) }

func (n *node) bits() uint8      { return uint8(n.packed >> 8) }
func (n *node) maxLength() uint8 { return uint8(n.packed) }

const (
	nodeBits     = 48
	maxIndexBits = 18
)

// ofFamily returns the part of a set that belongs to one family.
func ofFamily(set []vrp, f route.Family) []vrp {
	start := sort.Search(len(set), func(i int) bool { return set[i].family >= f })
	end := sort.Search(len(set), func(i int) bool { return set[i].family > f })
	return set[start:end]
}

func newTable(set []vrp) *Table {
	t := &Table{vrps: set}
	for f := range route.AllFamilies.All() {
		t.families[f] = newIndex(ofFamily(set, f))
	}
	return t
}

func newIndex(set []vrp) index {
	if len(set) == 0 {
		return index{}
	}
	x := index{vrps: set, nodes: make([]node, len(set))}
	x.buckets = route.NewBuckets(len(set), min(bits.Len(uint(len(set))), maxIndexBits), func(i int) uint64 { return set[i].hi })
	for i := range set {
		v := &set[i]
		parent := x.findCovering(int32(i)-1, v)
		if parent >= 0 && set[parent].bits == v.bits {
			parent = x.nodes[parent].parent
		}
		x.nodes[i] = node{pack(v), v.asn, parent}
	}
	return x
}

func (x *index) covers(i int32, key *vrp) bool {
	if n := &x.nodes[i]; n.bits() <= nodeBits {
		return n.bits() <= key.bits && (n.packed^key.hi)>>(64-n.bits()) == 0
	}
	return x.vrps[i].covers(key)
}

// findCovering returns the first VRP that covers key, among i and its parents, or -1.
func (x *index) findCovering(i int32, key *vrp) int32 {
	for i >= 0 && !x.covers(i, key) {
		i = x.nodes[i].parent
	}
	return i
}

// longestCover returns the last VRP of the longest prefix that covers key, or -1.
func (x *index) longestCover(key *vrp) int32 {
	if x.buckets.Before(key.hi) {
		return -1
	}
	low, high := x.buckets.Span(x.buckets.Of(key.hi))
	limit := pack(key) | 0xff
	if key.bits > nodeBits {
		last := *key
		last.asn, last.maxLength = math.MaxUint32, math.MaxUint8
		low += uint32(sort.Search(int(high-low), func(i int) bool { return compareVRPs(x.vrps[int(low)+i], last) > 0 }))
		high = low
	}
	for low < high {
		if mid := (low + high) / 2; x.nodes[mid].packed <= limit {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return x.findCovering(int32(low)-1, key)
}

// allows reports whether a VRP of the prefix that ends at last matches the route.
func (x *index) allows(last int32, key *vrp, origin uint32, anyLength bool) bool {
	// Step back to the last VRP of origin, which has the greatest maximum length. The step
	// size doubles, because one prefix may have thousands of VRPs.
	length := x.nodes[last].bits()
	shares := func(i int32) bool { return i >= 0 && x.nodes[i].bits() == length && x.covers(i, key) }
	for step := int32(1); x.nodes[last].asn > origin; {
		switch {
		case shares(last-step) && (step == 1 || x.nodes[last-step].asn > origin):
			last, step = last-step, 2*step
		case step == 1:
			return false
		default:
			step /= 2
		}
	}
	return x.nodes[last].asn == origin && (anyLength || key.bits <= x.nodes[last].maxLength())
}

// Validate returns the state of a route (RFC 6811 §2). Origin 0 means that the
// route has none: it matches no VRP, not even one for AS 0.
func (t *Table) Validate(p route.Prefix, origin uint32) route.Validity {
	return t.validate(&p, origin, false)
}

// ValidateInPlace is Validate for the hot path, where a copy of the prefix stalls the processor.
func (t *Table) ValidateInPlace(p *route.Prefix, origin uint32) route.Validity {
	return t.validate(p, origin, false)
}

// AuthorizesOrigin reports whether a VRP that covers p names the origin, whatever its
// maximum length.
func (t *Table) AuthorizesOrigin(p route.Prefix, origin uint32) bool {
	return t.validate(&p, origin, true) == route.Valid
}

func (t *Table) validate(p *route.Prefix, origin uint32, anyLength bool) route.Validity {
	if t == nil {
		return route.Unchecked
	}
	var key vrp
	key.setPrefix(p)
	x := &t.families[p.Family]
	i := x.longestCover(&key)
	if i < 0 {
		return route.NotFound
	}
	for ; i >= 0 && origin != 0; i = x.nodes[i].parent {
		if x.allows(i, &key, origin, anyLength) {
			return route.Valid
		}
	}
	return route.Invalid
}

// Len returns the number of distinct VRPs.
func (t *Table) Len() int {
	if t == nil {
		return 0
	}
	return len(t.vrps)
}

// ASPAs returns the ASPA records, or nil if there are none. The table that follows this one
// returns the same pointer if they have not changed.
func (t *Table) ASPAs() *aspa.Table {
	if t == nil {
		return nil
	}
	return t.aspas
}

// A Change replaces the current table.
type Change struct {
	// Table is nil when validation has been switched off.
	Table *Table

	differences *Table // VRPs added or removed; nil when every route is affected
}

// Covers reports whether routes for p may have changed state: p lies under a
// VRP that was added or removed, or validation has just begun or ended.
func (c Change) Covers(p route.Prefix) bool {
	return c.differences.Validate(p, 0) != route.NotFound
}

// changeTo returns the change from old to a table of next, and false if there is none.
func changeTo(old *Table, next payload) (Change, bool) {
	var (
		change Change
		held   []aspa.Pair
	)
	if old != nil {
		change.differences = newTable(union(subtract(nil, old.vrps, next.vrps), subtract(nil, next.vrps, old.vrps)))
	}
	if old.ASPAs() != nil {
		held = old.aspas.Pairs()
	}
	sameVRPs, sameASPAs := old != nil && change.differences.Len() == 0, slices.Equal(held, next.aspas)
	switch {
	case sameVRPs && sameASPAs:
		return Change{}, false
	case sameVRPs:
		change.Table = &Table{vrps: old.vrps, families: old.families}
	default:
		change.Table = newTable(next.vrps)
	}
	if sameASPAs {
		change.Table.aspas = old.ASPAs()
	} else if len(next.aspas) > 0 {
		change.Table.aspas = aspa.NewTable(next.aspas)
	}
	return change, true
}
