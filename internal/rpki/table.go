package rpki

import (
	"math/bits"
	"sort"

	"github.com/ribglass/ribglass/internal/route"
)

// A Table is an immutable set of VRPs, safe for concurrent use. The zero Table
// is empty, and finds nothing; a nil Table stands for no validation at all.
type Table struct {
	vrps     []vrp
	families [route.NumFamilies]index
}

// An index finds the VRPs of one family that cover a prefix. In sorted order
// they all enclose the last VRP at or before that prefix, so a lookup is one
// search and a short climb, over arrays that the collector need not scan.
type index struct {
	vrps   []vrp
	links  []link   // beside vrps
	starts []uint32 // for each value of an address's leading bits, its first VRP
	shift  uint8    // drops all but those bits
}

type link struct {
	first  int32 // the first VRP of the same prefix
	parent int32 // the last VRP of the nearest shorter prefix that covers it, or -1
}

const maxIndexBits = 20

func newTable(set []vrp) *Table {
	split := sort.Search(len(set), func(i int) bool { return set[i].family == route.IPv6 })
	t := &Table{vrps: set}
	t.families[route.IPv4] = newIndex(set[:split])
	t.families[route.IPv6] = newIndex(set[split:])
	return t
}

func newIndex(set []vrp) index {
	leading := min(bits.Len(uint(len(set))), maxIndexBits)
	x := index{
		vrps:   set,
		links:  make([]link, len(set)),
		starts: make([]uint32, 1<<leading+1),
		shift:  uint8(64 - leading),
	}
	for i := range set {
		v := &set[i]
		x.starts[v.hi>>x.shift+1]++
		if above := x.climb(int32(i)-1, v); above >= 0 && set[above].bits == v.bits {
			x.links[i] = x.links[above]
		} else {
			x.links[i] = link{first: int32(i), parent: above}
		}
	}
	for i := 1; i < len(x.starts); i++ {
		x.starts[i] += x.starts[i-1]
	}
	return x
}

// climb returns the first VRP from i upwards that covers key, or -1.
func (x *index) climb(i int32, key *vrp) int32 {
	for i >= 0 && !x.vrps[i].covers(key) {
		i = x.links[i].parent
	}
	return i
}

// longestCover returns the last VRP of the longest prefix that covers key, or -1.
func (x *index) longestCover(key *vrp) int32 {
	if len(x.vrps) == 0 {
		return -1
	}
	bucket := key.hi >> x.shift
	low, high := x.starts[bucket], x.starts[bucket+1]
	for low < high {
		mid := (low + high) / 2
		v := &x.vrps[mid]
		if v.hi < key.hi || v.hi == key.hi && (v.lo < key.lo || v.lo == key.lo && v.bits <= key.bits) {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return x.climb(int32(low)-1, key)
}

// allows reports whether a VRP of the prefix that ends at last matches the route.
func (x *index) allows(last int32, length uint8, origin uint32) bool {
	first := x.links[last].first
	for first < last { // find origin's last VRP, which has its greatest maxLength
		if mid := (first + last + 1) / 2; x.vrps[mid].asn <= origin {
			first = mid
		} else {
			last = mid - 1
		}
	}
	return x.vrps[last].asn == origin && length <= x.vrps[last].maxLength
}

// Validate returns the state of a route (RFC 6811 §2). Origin 0 means that the
// route has none: it matches no VRP, not even one for AS 0.
func (t *Table) Validate(p route.Prefix, origin uint32) route.Validity {
	if t == nil {
		return route.Unchecked
	}
	x, key := &t.families[p.Family], keyOf(p)
	i := x.longestCover(&key)
	if i < 0 {
		return route.NotFound
	}
	for ; i >= 0 && origin != 0; i = x.links[i].parent {
		if x.allows(i, p.Bits, origin) {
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

// A Change replaces the table in force.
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

// changeTo returns the change from old to a table of set, and false if there is none.
func changeTo(old *Table, set []vrp) (Change, bool) {
	if old == nil {
		return Change{Table: newTable(set)}, true
	}
	differences := union(subtract(nil, old.vrps, set), subtract(nil, set, old.vrps))
	if len(differences) == 0 {
		return Change{}, false
	}
	return Change{Table: newTable(set), differences: newTable(differences)}, true
}
