package adjribout

import (
	"iter"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Filtering is what the attribute lists of a peer did to a route.
type Filtering struct {
	Kinds     route.AttrKinds
	Withdrawn bool // the route was refused for them; otherwise they were removed
}

// A filtering is a Filtering of one path, and the peers that it applies to.
type filtering struct {
	Filtering
	to peers
}

// A filteredSet is the key under which a batch counts the routes of a Filtering.
type filteredSet struct {
	Filtering
	to peerSet
}

func (v *verdicts) noteFiltering(f Filtering, to peers) {
	added := extend(&v.filterings)
	added.Filtering, added.to = f, append(added.to[:0], to...)
}

// bannedAttributes returns those for which peers of a style are not sent a route.
func (t *Table) bannedAttributes(style *Style, attrs rib.AttrID) route.AttrKinds {
	if style.Attributes.Withdraw.Empty() {
		return route.AttrKinds{}
	}
	return t.rib.Attrs.Bytes(attrs).Kinds().Intersect(style.Attributes.Withdraw)
}

// removeSingleDomain keeps our own network's attributes inside it. Import has already
// done this for a route from outside.
func (t *Table) removeSingleDomain(p *plan, c *rib.Candidate, style *Style, to peers) {
	if c.Source.Kind == rib.External || style.Blocked.Empty() {
		return
	}
	blocked := style.Blocked.Without(style.Attributes.Pass).Without(t.originOf(c.Source).Passed)
	p.discard(&t.editor, blocked.Intersect(t.rib.Attrs.Bytes(c.Path.Post).Kinds()), to)
}

func (p *plan) discard(e *route.Editor, kinds route.AttrKinds, to peers) {
	if kinds.Empty() {
		return
	}
	present := e.Attrs().Kinds().Intersect(kinds)
	if !present.Empty() {
		e.RemoveKinds(present)
		p.noteFiltering(Filtering{Kinds: present}, to)
	}
}

// findFiltered notes for whom an entry is a new route that a Filtering has applied to.
func (t *Table) findFiltered(e *entry, old []entry, filterings []filtering) {
	for i := range filterings {
		f, kind := &filterings[i], sent
		if f.Withdrawn {
			kind = rejected
		}
		if e.kind&kind == 0 {
			continue
		}
		changed, to := t.lacking(e, kind, old, e.attrs), t.scratch[0]
		if changed != 0 && to.intersect(t.sets.peers(changed), f.to) {
			t.move.filtered = append(t.move.filtered, filteredSet{f.Filtering, t.sets.intern(to)})
		}
	}
}

// reportFiltered ends the counts of a batch.
func (t *Table) reportFiltered() {
	for key, routes := range t.filtered {
		if t.Filtered != nil {
			t.Filtered(key.Filtering, t.sets.peers(key.to).all(), routes)
		}
	}
	clear(t.filtered)
}

// A FilterCounter is told how many routes to some peers a Filtering has applied to.
type FilterCounter func(f Filtering, to iter.Seq[Slot], routes int)
