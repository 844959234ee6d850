package journal

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// leadOf picks the dump that a slice serves, or nil. Usually those furthest behind go first,
// so that they join the others. Sometimes those furthest ahead go first, so that a flapping
// peer cannot starve them.
func leadOf(feeds []*Feed, slice int) (lead *Feed) {
	ahead := slice%16 < 2
	for _, f := range feeds {
		if f.dumping != 0 && (lead == nil || f.next < lead.next != ahead) {
			lead = f
		}
	}
	return lead
}

// advance moves on the dumps that stood at one prefix.
func advance(feeds []*Feed, from, to rib.PrefixID) {
	for _, f := range feeds {
		if f.dumping == 0 || f.next != from {
			continue
		}
		f.next = to
		if f.next >= f.end {
			f.dumping = 0
		}
	}
}

// dumpSlice serves together all the feeds whose dumps have reached the same prefix.
func (c *catchUp) dumpSlice(feeds []*Feed) bool {
	lead := leadOf(feeds, c.slices)
	if lead == nil {
		return false
	}
	start := lead.next
	d := &c.dump
	d.reset(len(c.composer.peers.live))
	for _, f := range feeds {
		if f.dumping != 0 && f.next == start {
			d.join(f)
		}
	}
	// Slices end at multiples of their size where they can, so that feeds meet there.
	next, end, workEnd := max(start, 1), (start/sliceSize+1)*sliceSize, c.composer.work()+sliceWork
	for ; next < end && c.composer.work() < workEnd; next++ {
		if prefix, used := c.rib.Prefix(next); used {
			c.dumpPrefix(next, prefix.Family, &d.families[prefix.Family])
		}
	}
	advance(feeds, start, next)
	return true
}

// dump is the readers of one slice.
type dump struct {
	families [route.NumFamilies]dumpReaders
}

type dumpReaders struct {
	views   route.Views
	peers   [route.NumViews]Peers
	addPath Peers // those that send ADD-PATH
}

func (d *dump) reset(width int) {
	for f := range d.families {
		readers := &d.families[f]
		readers.views = 0
		readers.addPath.Reset(width)
		for v := range readers.peers {
			readers.peers[v].Reset(width)
		}
	}
}

func (d *dump) join(feed *Feed) {
	for f := range feed.dumping.All() {
		readers := &d.families[f]
		readers.views = readers.views.With(feed.View)
		readers.peers[feed.View].Add(feed.Peer)
		if feed.View < route.LocRIB && feed.AddPath.Has(f) {
			readers.addPath.Add(feed.Peer)
		}
	}
}

func (c *catchUp) dumpPrefix(id rib.PrefixID, f route.Family, readers *dumpReaders) {
	if readers.views&(inPreView|inPostView) != 0 {
		for _, p := range c.rib.Paths(id) {
			c.rib.AddWork(1)
			src := c.rib.Source(p.Source)
			if src.Closed() || src.Kind == rib.Local {
				continue
			}
			c.replayPath(id, f, p, src.Slot, readers.peers[route.AdjInPre].Has(src.Slot),
				readers.peers[route.AdjInPost].Has(src.Slot), readers.addPath.Has(src.Slot))
		}
	}
	if attrs := c.rib.LocRIB(id); attrs != 0 && readers.views&locView != 0 {
		c.composer.addLocRIB(id, f, attrs, c.rib.LocRIBSince(id))
	}
	for view := route.AdjOutPre; view <= route.AdjOutPost; view++ {
		if !readers.views.Has(view) {
			continue
		}
		for _, r := range c.outRoutes(id, view) {
			if c.to.Intersect(r.To, readers.peers[view]) {
				key := runKey{to: c.composer.audiences.intern(c.to), views: route.Views(0).With(view), family: f, addPath: r.AddPath}
				if c.dated {
					key.since = r.Since
				}
				c.composer.add(key, r.Attrs, id, r.PathID)
			}
		}
	}
}

// replayPath reports whether the path is in either of the views asked for.
func (c *catchUp) replayPath(id rib.PrefixID, f route.Family, p *rib.Path, peer Slot, pre, post, addPath bool) bool {
	post = post && p.Post != 0
	change := rib.InChange{Prefix: id, PathID: p.RemoteID, Pre: p.Pre, Post: p.Post, Family: f}
	received, accepted := p.Entered(route.AdjInPre), p.Entered(route.AdjInPost)
	if pre && post && received == accepted {
		change.Views = inPreView | inPostView
		c.composer.addAdjIn(peer, addPath, change, received)
		return true
	}
	if pre {
		change.Views = inPreView
		c.composer.addAdjIn(peer, addPath, change, received)
	}
	if post {
		change.Views = inPostView
		c.composer.addAdjIn(peer, addPath, change, accepted)
	}
	return pre || post
}
