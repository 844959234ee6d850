package journal

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// pageSize is the prefix ids of one page. It is small, as a change to one of them has
	// the page copied.
	pageSize = 512
	// maxPatches is how often a page is patched before it is encoded afresh. Each patch can
	// split routes that would fit one UPDATE.
	maxPatches = 32
)

// A page is one outward view of some prefixes of one family, encoded for all peers: its runs
// are tagged with their whole sets of peers, with a session or not.
type page struct {
	batch    *Batch // nil if there is no route
	size     int
	current  bool
	patches  uint8
	groups   []packedGroup
	outdated *[pageSize / 64]uint64 // the prefixes that have changed since; nil before its first use
}

// A packedGroup is where the UPDATEs of one group end in a page's batch.
type packedGroup struct {
	attrs             rib.AttrID
	bytesEnd, refsEnd uint32
	since             rib.Stamp
}

func (p *page) outdatedPrefixes() Prefixes { return p.outdated[:] }

func (p *page) isOutdated(id rib.PrefixID) bool { return p.outdatedPrefixes().Has(id % pageSize) }

func (p *page) outdateAll() {
	p.batch, p.groups, p.patches = nil, nil, 0
	p.outdated = new([pageSize / 64]uint64)
	for i := range p.outdated {
		p.outdated[i] = ^uint64(0)
	}
}

// update encodes the outdated prefixes of a page, and copies the UPDATEs that have none of them.
func (j *Journal) update(p *page, first rib.PrefixID, view route.View, f route.Family) {
	c, tables := &j.composer, &j.catchUp
	if p.patches++; p.outdated == nil || p.patches > maxPatches {
		p.outdateAll()
	}
	c.forPage = true
	c.keepCurrent(p)
	for offset := range p.outdatedPrefixes().All() {
		id := first + offset
		if id == 0 {
			continue
		}
		if prefix, used := c.rib.Prefix(id); !used || prefix.Family != f {
			continue
		}
		for _, r := range tables.outRoutes(id, view) {
			key := runKey{to: c.audiences.intern(r.To), views: route.Views(0).With(view), family: f, addPath: r.AddPath}
			if view == route.AdjOutPre {
				key.since = r.Since
			}
			c.add(key, r.Attrs, id, r.PathID)
		}
	}
	j.packs++
	if p.batch = c.compose(c.rib.Now().Micros(), 0); p.batch != nil {
		p.batch.Kind, p.batch.offsets = Dump, offsetsOf(p.batch.Runs)
		p.size = p.batch.Size()
	}
	p.groups, p.current = append(p.groups[:0], c.packed...), true
	clear(p.outdated[:])
	c.forPage, c.packed = false, c.packed[:0]
}

func offsetsOf(runs []Run) []offset {
	offsets := make([]offset, len(runs)+1)
	for i := range runs {
		offsets[i+1] = offset{runs[i].bytes.end, offsets[i].updates + runs[i].updates}
	}
	return offsets
}

// keepCurrent begins the draft with those groups of a page that have no outdated prefix. Of the
// other groups it gathers the routes that are still current.
func (c *composer) keepCurrent(p *page) {
	old, groups, d := p.batch, p.groups, &c.draft
	if old == nil {
		return
	}
	c.rib.AddWork(len(groups))
	d.audience.Reset(old.width)
	c.to.Reset(old.width)
	for _, run := range old.Runs {
		to, part, kept := c.to, run, run
		for i := range to {
			to[i] = old.wordOf(&run, i)
		}
		c.begin(&kept)
		for ; part.bytes.start < run.bytes.end; groups = groups[1:] {
			g := groups[0]
			part.bytes.end, part.refs.end = g.bytesEnd, g.refsEnd
			if p.hasOutdated(&part) {
				c.gatherCurrent(p, &part, to, g)
			} else {
				d.bytes, d.refs = append(d.bytes, old.Updates(&part)...), append(d.refs, old.refs[part.refs.start:part.refs.end]...)
				c.notePacked(g.attrs, g.since)
			}
			part.bytes.start, part.refs.start = g.bytesEnd, g.refsEnd
		}
		if len(d.bytes) > int(kept.bytes.start) {
			kept.updates = 0
			c.address(&kept, to)
			c.end(kept)
		}
	}
}

func (p *page) hasOutdated(part *Run) bool {
	for ref := range p.batch.Refs(part) {
		if p.isOutdated(ref.Prefix) {
			return true
		}
	}
	return false
}

// gatherCurrent can trust the group's attribute id, as a current route still refers to it.
func (c *composer) gatherCurrent(p *page, part *Run, to Peers, g packedGroup) {
	for ref := range p.batch.Refs(part) {
		if !p.isOutdated(ref.Prefix) {
			key := runKey{since: g.since, to: c.audiences.intern(to), views: part.Views, family: part.Family, addPath: part.Format.AddPath}
			c.add(key, g.attrs, ref.Prefix, ref.PathID)
		}
	}
}

func (c *composer) notePacked(attrs rib.AttrID, since rib.Stamp) {
	c.packed = append(c.packed, packedGroup{attrs, uint32(len(c.draft.bytes)), uint32(len(c.draft.refs)), since})
}
