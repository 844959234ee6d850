package rib

import "github.com/ribglass/ribglass/internal/core/route"

// A Shadow is a table that tries out a change on copies of another's prefixes, a few
// at a time. Its sources start with the counts of the whole original, and copies come
// and go uncounted, so its limits act where the original's would.
type Shadow struct{ *Table }

// A Copy is a path outside any table.
type Copy struct {
	Pre, Post route.Attrs // Post is nil unless it was accepted
	Path      Path
	Best      bool
}

// Assume gives a shadow's source the counts of its original.
func (t Shadow) Assume(src *Source, counts [route.NumFamilies]Counts) {
	for f := range counts {
		src.families[f].counts = counts[f]
		t.accepted[f] += counts[f].Outcomes[Accepted]
	}
	src.routes++ // so that it is not forgotten between two pages, once closed
}

// Reimporting reports whether Revise imports the source's routes again.
func (s *Source) Reimporting() bool { return s.reimport > 0 }

// Place returns the id of a prefix in a shadow.
func (t Shadow) Place(prefix route.Prefix) PrefixID { return t.internPrefix(&prefix) }

// Adopt puts a copy in front of a prefix's paths, so they come in reverse order.
// flaps is the history that a damped one belongs to.
func (t Shadow) Adopt(prefix PrefixID, src *Source, c *Copy, flaps *Damping) {
	record := t.record(prefix)
	p := Path{RemoteID: c.Path.RemoteID, Source: src.id, Outcome: c.Path.Outcome, flags: c.Path.flags}
	p.Pre = t.Attrs.Intern(c.Pre)
	switch {
	case c.Path.Post == c.Path.Pre:
		p.Post = p.Pre
	case c.Post != nil:
		p.Post = t.Attrs.Intern(c.Post)
	}
	id, n := t.nodes.New()
	n.next, record.first = record.first, PathID(id)
	t.share(n, &p)
	src.routes++
	if c.Best {
		record.best = record.first
		t.Attrs.Assign(&record.locRIB, p.Post)
	}
	r := route.NLRI{Prefix: record.prefix, PathID: p.RemoteID}
	if p.Outcome == Held && !src.closed {
		t.hold(src, r)
	}
	if p.Damped() && flaps != nil {
		if flaps.histories == nil {
			flaps.histories = map[route.NLRI]*history{}
		}
		flaps.histories[r] = &history{suppressed: true}
	}
}

// Drop takes a decided prefix out of a shadow, and leaves the counts as they are.
func (t Shadow) Drop(prefix PrefixID) {
	record := t.record(prefix)
	for id := record.first; id != 0; {
		p, gone := t.Path(id), id
		id = t.node(id).next
		if p.Outcome == Held {
			delete(t.sources[p.Source].families[record.prefix.Family].held, route.NLRI{Prefix: record.prefix, PathID: p.RemoteID})
		}
		t.freeNode(gone)
	}
	t.Attrs.Assign(&record.locRIB, 0)
	t.index.Delete(t.hash(&record.prefix), uint32(prefix))
	t.prefixes.Free(uint32(prefix))
	t.retired = t.retired[:0]
}
