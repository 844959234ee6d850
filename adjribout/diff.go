package adjribout

import (
	"cmp"
	"slices"
	"sort"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A differ stores the new list of a prefix, and tells the journal how it differs from the old.
type differ struct {
	rib     *rib.Table
	sets    *sets
	lists   *lists
	journal *journal.Journal

	dater         dater
	last          transition
	before, after []datedEntry
	sorted        []entry
	left          peers
	recounted     peers               // see Table.CountAgain
	filtered      map[filteredSet]int // routes in this batch
}

// A transition takes a prefix from one list to another. The next prefix usually makes the
// same transition, so the latest is kept until the journal packs.
type transition struct {
	from, to listID
	old, new []entry
	dated    []datedEntry // what to holds
	family   route.Family
	packs    uint64
	known    bool // from, old, family, changes and filtered hold
	changes  []journal.PreparedChange
	filtered []filteredSet
}

// store replaces a prefix's list, and records the difference.
func (d *differ) store(prefix rib.PrefixID, f route.Family, list []entry, choices []choice) {
	m, held := &d.last, d.lists.of(prefix)
	if packs := d.journal.Packs(); m.packs != packs {
		m.packs, m.known, m.to, m.new, m.dated = packs, false, 0, m.new[:0], m.dated[:0]
	}
	if !m.known || m.from != *held || m.family != f || !slices.Equal(list, m.new) {
		d.prepareTransition(*held, f, list, choices)
	}
	if m.from == m.to {
		return
	}
	d.journal.Outdate(prefix, f)
	for _, change := range m.changes {
		d.journal.AdjOut(prefix, change)
	}
	for i := range m.filtered {
		d.filtered[m.filtered[i]]++
	}
	d.rib.AddWork(len(m.new) + len(m.old))
	for i := range m.new {
		d.sets.count(&m.new[i], f, +1)
	}
	for i := range m.old {
		d.sets.count(&m.old[i], f, -1)
	}
	d.lists.assign(held, m.to, &d.rib.Attrs, d.sets)
}

func (d *differ) prepareTransition(from listID, f route.Family, list []entry, choices []choice) {
	m := &d.last
	m.from, m.family, m.known, m.changes, m.filtered = from, f, true, m.changes[:0], m.filtered[:0]
	m.old, d.before = m.old[:0], d.before[:0]
	for e := range d.lists.all(from) {
		d.before = append(d.before, *e)
		if !e.isAge() {
			m.old = append(m.old, e.entry)
		}
	}
	unchanged, dated := slices.Equal(m.old, list), d.before
	if !unchanged {
		d.after = d.dater.appendDated(d.after[:0], list, d.before)
		dated = d.after
		d.findChanges(f, m.old, list, choices)
	}
	if slices.Equal(dated, m.dated) {
		return // it shares the list of the prefix before
	}
	m.new, m.dated, m.to = append(m.new[:0], list...), append(m.dated[:0], dated...), from
	if !unchanged {
		m.to = d.lists.add(dated, &d.rib.Attrs, d.sets)
	}
}

// findChanges compares two lists. An entry that is in both causes no change, and does not
// affect the others, as a peer has one route for each path identifier.
func (d *differ) findChanges(f route.Family, old, list []entry, choices []choice) {
	same := 0
	for same < min(len(old), len(list)) && old[same] == list[same] {
		same++
	}
	old, list = old[same:], list[same:]
	for len(old) > 0 && len(list) > 0 && old[len(old)-1] == list[len(list)-1] {
		old, list = old[:len(old)-1], list[:len(list)-1]
	}
	others := d.index(old)
	for i := range list {
		e := &list[i]
		previous := withPathID(others, e.pathID())
		d.findChange(f, e, previous, e.attrs)
		d.findFiltered(e, previous, choices[same+i].result.filterings)
	}
	others = d.index(list)
	for i := range old {
		d.findChange(f, &old[i], withPathID(others, old[i].pathID()), 0)
	}
}

// shortList is the length up to which a list is searched from end to end.
const shortList = 16

// index prepares a list for withPathID. The result lasts until the next call.
func (d *differ) index(list []entry) []entry {
	if len(list) <= shortList {
		return list
	}
	d.sorted = append(d.sorted[:0], list...)
	slices.SortFunc(d.sorted, func(a, b entry) int { return cmp.Compare(a.pathID(), b.pathID()) })
	return d.sorted
}

// withPathID returns a part of an indexed list that has all the entries with an identifier.
func withPathID(list []entry, id uint32) []entry {
	if len(list) <= shortList {
		return list
	}
	start := sort.Search(len(list), func(i int) bool { return list[i].pathID() >= id })
	end := sort.Search(len(list), func(i int) bool { return list[i].pathID() > id })
	return list[start:end]
}

// findChange announces e to the peers for whom others do not hold the very same route or,
// with attrs 0, withdraws it from those for whom they hold no replacement.
func (d *differ) findChange(f route.Family, e *entry, others []entry, attrs rib.AttrID) {
	var pre, post peerSet
	if e.kind&offered != 0 && d.journal.OutPreWatched {
		pre = d.peersWithout(e, offered, others, attrs)
	}
	if e.kind&sent != 0 {
		post = d.peersWithout(e, sent, others, attrs)
	}
	change := journal.OutChange{OutRoute: journal.OutRoute{Attrs: attrs, PathID: e.pathID(), AddPath: e.addPath()}, Family: f}
	if pre != 0 && pre != post {
		change.Views, change.To = preView, d.sets.peers(pre)
		d.last.changes = append(d.last.changes, d.journal.Prepare(&change))
	}
	if post == 0 {
		return
	}
	change.Views, change.To, change.First = postView, d.sets.peers(post), !anySent(others, e.pathID())
	if pre == post {
		change.Views |= preView
	}
	d.last.changes = append(d.last.changes, d.journal.Prepare(&change))
}

const (
	preView  = route.Views(1) << route.AdjOutPre
	postView = route.Views(1) << route.AdjOutPost
)

func anySent(list []entry, pathID uint32) bool {
	for i := range list {
		if list[i].kind&sent != 0 && list[i].pathID() == pathID {
			return true
		}
	}
	return false
}

// peersWithout returns the peers of e that have no matching entry among others, or 0.
func (d *differ) peersWithout(e *entry, kind entryKind, others []entry, attrs rib.AttrID) peerSet {
	d.rib.AddWork(len(others) / 8)
	left, narrowed := d.left, false
	for i := range others {
		other := &others[i]
		if other.kind&kind == 0 || other.pathID() != e.pathID() || attrs != 0 && other.attrs != attrs {
			continue
		}
		if other.to == e.to {
			return 0
		}
		if !narrowed {
			copy(left, d.sets.peers(e.to))
			narrowed = true
		}
		if !left.Subtract(d.sets.peers(other.to)) {
			return 0
		}
	}
	if !narrowed {
		return e.to
	}
	return d.sets.intern(left)
}

// findFiltered notes for whom an entry is a new route that a Filtering has applied to.
func (d *differ) findFiltered(e *entry, old []entry, filterings []filtering) {
	for i := range filterings {
		f, kind := &filterings[i], filterings[i].entryKind()
		if e.kind&kind == 0 {
			continue
		}
		changed, to := d.peersWithout(e, kind, old, e.attrs), d.left
		if changed != 0 && to.Intersect(d.sets.peers(changed), f.to) && to.Subtract(d.recounted) {
			d.last.filtered = append(d.last.filtered, filteredSet{f.Filtering, d.sets.intern(to)})
		}
	}
}

// recount is findFiltered for the peers to whom every route counts as new.
func (d *differ) recount(choices []choice) {
	for i := range choices {
		c, to := &choices[i], d.left
		for j := range c.result.filterings {
			f := &c.result.filterings[j]
			if c.kind&f.entryKind() != 0 && to.Intersect(d.sets.peers(c.to), f.to) && to.Intersect(to, d.recounted) {
				d.filtered[filteredSet{f.Filtering, d.sets.intern(to)}]++
			}
		}
	}
}

// entryKind is that of the entries of the peers whom a filtering has applied to.
func (f *filtering) entryKind() entryKind {
	if f.Withdrawn {
		return rejected
	}
	return sent
}
