package adjribout

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
)

// maxAges bounds the different times that one entry keeps for one view. Past it, some
// peers are given the later time of others.
const maxAges = 4

// A datedEntry is an entry, and when its peers got it. Usually they all got it together. If
// some had it before the others, the entry has no date and is followed by its ages: records
// that are in no view, and that each date a part of its peers.
type datedEntry struct {
	entry
	since rib.Stamp
	dates entryKind // the views for which since holds: offered, sent or both
}

func (d *datedEntry) isAge() bool { return d.kind&^withPathIDs == 0 }

func (d *datedEntry) sameRoute(e *entry) bool { return d.attrs == e.attrs && d.pathID() == e.pathID() }

// An age is some peers that have had a route in one view since the same time.
type age struct {
	view  entryKind
	since rib.Stamp
	peers peers
}

// A dater carries times over from a prefix's old list to its new one.
type dater struct {
	rib     *rib.Table
	sets    *sets
	journal *journal.Journal

	ages         []age
	left, common peers
}

// appendDated appends list, with its times.
func (d *dater) appendDated(into []datedEntry, list []entry, old []datedEntry) []datedEntry {
	next := 0 // lists mostly keep their order, so this is where to look first
	for i := range list {
		e := &list[i]
		dated := datedEntry{*e, d.rib.Now(), e.kind & (offered | sent)}
		if next < len(old) && old[next].entry == *e && old[next].dates == dated.dates {
			into, next = append(into, old[next]), next+1
			continue
		}
		d.rib.AddWork(len(old) / 8)
		first := slices.IndexFunc(old, func(o datedEntry) bool { return o.dates&dated.dates != 0 && o.sameRoute(e) })
		if first < 0 {
			into = append(into, dated)
			continue
		}
		into, next = d.appendAged(into, dated, old[first:]), first+1
	}
	return into
}

// appendAged appends an entry that some peer may have had before.
func (d *dater) appendAged(into []datedEntry, e datedEntry, old []datedEntry) []datedEntry {
	d.ages = d.ages[:0]
	for _, view := range [...]entryKind{offered, sent} {
		if e.dates&view != 0 {
			d.findAges(&e.entry, view, old)
		}
	}
	e.since = d.ages[0].since
	if !slices.ContainsFunc(d.ages, func(a age) bool { return a.since != e.since }) {
		return append(into, e)
	}
	into = append(into, datedEntry{entry: e.entry})
	e.kind &= withPathIDs
	for i := range d.ages {
		a := &d.ages[i]
		e.to, e.since, e.dates = d.sets.intern(a.peers), a.since, a.view
		into = append(into, e)
	}
	return into
}

// findAges divides the peers of an entry by the time at which they got it in a view.
func (d *dater) findAges(e *entry, view entryKind, old []datedEntry) {
	first := len(d.ages)
	d.left = append(d.left[:0], d.sets.peers(e.to)...)
	d.common.Reset(len(d.left))
	for i := range old {
		if o := &old[i]; o.dates&view != 0 && o.sameRoute(e) && d.common.Intersect(d.left, d.sets.peers(o.to)) {
			d.addAge(first, view, o.since, d.common)
			if !d.left.Subtract(d.common) {
				return
			}
		}
	}
	since := d.rib.Now()
	// A peer without a session will date its routes from its next one, so any time serves.
	if len(d.ages) > first && !d.journal.AnyLive(d.left) {
		since = d.ages[first].since
	}
	d.addAge(first, view, since, d.left)
}

// addAge adds to the ages of one view, which begin at first.
func (d *dater) addAge(first int, view entryKind, since rib.Stamp, to peers) {
	for i := first; i < len(d.ages); i++ {
		if a := &d.ages[i]; a.since == since || i == first+maxAges-1 {
			a.peers.Union(to)
			if since.Micros() > a.since.Micros() {
				a.since = since
			}
			return
		}
	}
	added := extend(&d.ages)
	*added = age{view, since, append(added.peers[:0], to...)}
}
