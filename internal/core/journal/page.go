package journal

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// pageSize is the prefix ids of one page. It is small, as a change to one of them has
	// the whole page read.
	pageSize = 512
	// maxPatches is how often a page is patched before it is encoded afresh. Each patch can
	// split routes that would fit one UPDATE.
	maxPatches = 32
)

// A page is one outward view of some prefixes of one family, encoded for all peers: its runs
// are tagged with their whole sets of peers, with a session or not.
type page struct {
	content  *pageContent // nil if there is no route
	outdated *pageBits    // the prefixes that have changed since; nil before its first use
	// The content is patched in place if no reader has it, and otherwise copied first.
	lease   *Lease // of its latest readers
	shared  bool   // earlier readers may have it too
	current bool
	patches uint8
	size    int
}

// pageBits is a set of the prefixes of one page.
type pageBits [pageSize / 64]uint64

func (b *pageBits) add(id rib.PrefixID)      { b[id%pageSize/64] |= 1 << (id % 64) }
func (b *pageBits) has(id rib.PrefixID) bool { return b[id%pageSize/64]&(1<<(id%64)) != 0 }

func (b *pageBits) hasAny(refs []uint32, addPath bool) bool {
	for i := 0; i < len(refs); i++ {
		if b.has(rib.PrefixID(refs[i])) {
			return true
		}
		if addPath {
			i++
		}
	}
	return false
}

func (p *page) outdateAll() {
	*p = page{outdated: new(pageBits)}
	for i := range p.outdated {
		p.outdated[i] = ^uint64(0)
	}
}

func (p *page) lend(l *Lease) *pageContent {
	p.shared, p.lease = p.shared || p.lease.held(), l
	return p.content
}

// update brings a page up to date, and reports whether that has taken new memory.
func (j *Journal) update(p *page, first rib.PrefixID, view route.View, f route.Family) (allocated bool) {
	c := &j.composer
	if p.patches++; p.outdated == nil || p.patches > maxPatches {
		p.outdateAll()
	}
	allocated = p.content == nil || p.shared || p.lease.held()
	if p.content == nil {
		p.content = newPageContent(len(j.peers.live))
	} else if allocated {
		p.content = p.content.clone()
	}
	content := p.content
	c.rib.AddWork(len(content.groups))
	content.remove(p.outdated, c)
	j.gatherOutdated(p, first, view, f)
	j.packs++
	c.packPage(content)

	p.size = content.Size()
	if len(content.Runs) == 0 {
		p.content, allocated = nil, false
	}
	p.lease, p.shared, p.current = nil, false, true
	clear(p.outdated[:])
	return allocated
}

func (j *Journal) gatherOutdated(p *page, first rib.PrefixID, view route.View, f route.Family) {
	c := &j.composer
	for offset := range Prefixes(p.outdated[:]).All() {
		id := first + offset
		if id == 0 {
			continue
		}
		if prefix, used := c.rib.Prefix(id); !used || prefix.Family != f {
			continue
		}
		for _, r := range j.catchUp.outRoutes(id, view) {
			key := runKey{to: c.audiences.intern(r.To), views: route.Views(0).With(view), family: f, addPath: r.AddPath}
			if view == route.AdjOutPre {
				key.since = r.Since
			}
			c.add(key, r.Attrs, id, r.PathID)
		}
	}
}

// gatherCurrent gathers the routes of a group that are not outdated. It can trust the group's
// attribute id, as such a route still refers to it.
func (c *composer) gatherCurrent(b *Batch, part *Run, g *packedGroup, outdated *pageBits) {
	var group uint32
	for ref := range b.refsOf(part) {
		if outdated.has(ref.Prefix) {
			continue
		}
		if group == 0 {
			c.to.Reset(b.width)
			for i := range c.to {
				c.to[i] = b.wordOf(part, i)
			}
			key := runKey{since: g.since, to: c.audiences.intern(c.to), views: part.Views, family: part.Family, addPath: part.Format.AddPath}
			group = c.group(key, g.attrs)
		}
		c.join(group, ref.Prefix, ref.PathID)
	}
}

// packPage empties the composer into a page.
func (c *composer) packPage(p *pageContent) {
	p.widest = max(p.widest, c.audiences.largest())
	c.forPage = true
	c.packAll(c.rib.Now().Micros(), p.widest/2)
	p.insert(&c.draft, c.packed)
	c.forPage, c.packed = false, c.packed[:0]
	c.draft.reset()
}
