package adjribout

import (
	"iter"
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Slots is a set of peers. The zero value is empty.
type Slots struct{ bits peers }

// Add puts a peer in the set.
func (s *Slots) Add(slot Slot) { s.bits.Insert(slot) }

// Has reports whether a peer is in the set.
func (s Slots) Has(slot Slot) bool { return s.bits.Has(slot) }

// Len counts the peers.
func (s Slots) Len() int { return s.bits.Len() }

// All yields the peers in ascending order.
func (s Slots) All() iter.Seq[Slot] { return s.bits.All() }

// Clone returns a set that shares no memory with s.
func (s Slots) Clone() Slots { return Slots{slices.Clone(s.bits)} }

// Equal compares sets that were built by Add alone.
func (s Slots) Equal(other Slots) bool { return slices.Equal(s.bits, other.bits) }

// A Holding is one route of an Adj-RIB-Out view, and the peers that have it.
type Holding struct {
	Route
	To Slots // valid until the next holding
	// Withheld marks a route of adj-out-pre whose path its peers are not sent.
	// Rejected marks those among them that the gauges count as rejected.
	Withheld, Rejected bool
}

// A Listing reads the Adj-RIB-Out views of some peers, once for each set of peers.
// It lasts until the table next changes.
type Listing struct {
	table          *Table
	among          peers
	to, some, kept peers
	examination    Examination
}

// List returns a listing of the views of some peers.
func (t *Table) List(among Slots) *Listing {
	fresh := func() peers { return make(peers, t.index.width) }
	return &Listing{table: t, among: among.bits.Resized(t.index.width), to: fresh(), some: fresh(), kept: fresh()}
}

// Examine is the table's Examine, in the memory of the previous call.
func (l *Listing) Examine(prefix rib.PrefixID, id rib.PathID) *Examination {
	l.examination.begin(l.table, prefix, id)
	return &l.examination
}

// Holdings yields what a view holds for a prefix.
func (l *Listing) Holdings(prefix rib.PrefixID, view route.View) iter.Seq[Holding] {
	return func(yield func(Holding) bool) {
		t := &l.table.store
		for e := range t.entriesOf(prefix) {
			if e.kind&kindOf(view) == 0 || !l.to.Intersect(t.sets.peers(e.to), l.among) {
				continue
			}
			h := Holding{Route: t.routeOf(prefix, e)}
			if view == route.AdjOutPre {
				h.Validity = t.rib.Path(h.Path).Validity()
			}
			if e.kind&sent == 0 {
				h.To.bits = l.some
				if l.split(prefix, e, sent) && !yield(h) {
					return
				}
				h.Withheld, h.Rejected = true, true
				if l.split(prefix, e, rejected|tooLong) && !yield(h) {
					return
				}
			}
			h.To.bits, h.Rejected = l.to, false
			if !l.to.Empty() && !yield(h) {
				return
			}
		}
	}
}

// split moves from l.to to l.some the peers for whom e's path has an entry of some
// kinds, and reports whether there are any.
func (l *Listing) split(prefix rib.PrefixID, e *entry, kinds entryKind) bool {
	clear(l.kept)
	for other := range l.table.store.entriesOf(prefix) {
		if other.sibling(e) && other.kind&kinds != 0 {
			l.kept.Union(l.table.store.sets.peers(other.to))
		}
	}
	found := l.some.Intersect(l.to, l.kept)
	l.to.Subtract(l.kept)
	return found
}
