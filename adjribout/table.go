// Package adjribout works out what each peer is offered and sent. It stores and decides
// once for each set of peers that get the same thing, and records the changes in a journal.
//
// It has no sockets, goroutines, clock or logger, and one goroutine uses a Table.
package adjribout

import (
	"iter"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Table holds both Adj-RIB-Out views of all peers.
type Table struct {
	// Unsendable, if set, is told of a route that policy permits but that cannot be
	// put on the wire to some peers.
	Unsendable func(prefix route.Prefix, why Refusal, to iter.Seq[Slot])
	Filtered   FilterCounter // may be nil

	index    peerIndex
	store    store
	selector *selector
	differ   differ
	list     []entry
	recorded recordedExport
	traits   traitRegions
}

// ForJournal returns a table that exports the routes of r, and records its changes in j.
func ForJournal(r *rib.Table, j *journal.Journal) *Table {
	t := &Table{index: peerIndex{local: Origin{Blackholing: true}}}
	t.selector = newSelector(r, &t.index)
	t.selector.unsendable = func(prefix route.Prefix, u *unsendable) {
		if t.Unsendable != nil {
			t.Unsendable(prefix, u.why, u.to.All())
		}
	}
	t.store = store{rib: r, sets: &t.selector.sets}
	t.differ = differ{rib: r, sets: t.store.sets, lists: &t.store.lists, journal: j, filtered: map[filteredSet]int{}}
	t.differ.dater = dater{rib: r, sets: t.store.sets, journal: j}
	t.reserve(0)
	return t
}

// Journal returns the journal that the table records its changes in.
func (t *Table) Journal() *journal.Journal { return t.differ.journal }

// Configure changes the settings. As with SetTarget and SetOrigin, stored routes
// follow only when their prefixes are exported again.
func (t *Table) Configure(s Settings) {
	t.index.settings, t.index.local.ASN = s, s.ASN
	t.selector.forgetResults()
}

// SetTarget says how the peer in a slot is sent routes.
func (t *Table) SetTarget(slot Slot, target Target) {
	t.reserve(slot)
	if t.index.targets[slot] != target {
		t.index.targets[slot], t.index.groups.stale = target, true
		t.selector.forgetResults()
	}
}

// SetOrigin says who the peer in a slot is.
func (t *Table) SetOrigin(slot Slot, origin Origin) {
	t.reserve(slot)
	t.index.origins[slot] = origin
	t.selector.forgetResults()
}

func (t *Table) reserve(slot Slot) {
	if t.index.reserve(slot) {
		t.selector.fitWidth()
		t.differ.left.Reset(t.index.width)
		t.differ.recounted.Grow(t.index.width)
		t.differ.journal.SetOutViews(&t.store, slot)
	}
}

// Export brings a prefix's entries into line with its candidates, as rib.Table's
// Decide gives them. What changes goes into the journal.
func (t *Table) Export(id rib.PrefixID, candidates []rib.Candidate, best int) {
	choices := t.selector.selectRoutes(id, candidates, best)
	t.list = t.list[:0]
	for i := range choices {
		t.selector.fill(extend(&t.list), &choices[i])
	}
	t.differ.store(id, t.selector.prefix.Family, t.list, choices)
	if found := t.selector.traits; found != 0 {
		t.traits.add(id, found)
		t.differ.recount(choices)
	}
}

// EndBatch frees what only the batch needed. It follows the journal's Publish, and comes
// before the rib's Collect.
func (t *Table) EndBatch() {
	for key, routes := range t.differ.filtered {
		if t.Filtered != nil {
			t.Filtered(key.Filtering, t.store.sets.peers(key.to).All(), routes)
		}
	}
	clear(t.differ.filtered)
	t.selector.endBatch()
}

// Routes yields what one Adj-RIB-Out view of a peer holds for a prefix.
func (t *Table) Routes(prefix rib.PrefixID, view route.View, slot Slot) iter.Seq[Route] {
	return func(yield func(Route) bool) {
		for e := range t.store.entriesOf(prefix) {
			if e.kind&kindOf(view) != 0 && t.store.sets.peers(e.to).Has(slot) && !yield(t.store.routeOf(prefix, e)) {
				return
			}
		}
	}
}

// Counts returns a peer's Adj-RIB-Out gauges.
func (t *Table) Counts(slot Slot, f route.Family) Counts { return t.store.sets.countsOf(slot, f) }
