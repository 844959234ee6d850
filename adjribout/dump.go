package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// dumpPage serves together all the feeds whose dumps have reached the same page.
// Those furthest behind go first, so that they join the others, but not always, so
// that a flapping peer starves nobody.
func (t *Table) dumpPage(feeds []*Feed) bool {
	var lead *Feed
	ahead := t.journal.slices%16 < 2
	for _, f := range feeds {
		if f.dumping != 0 && (lead == nil || f.next < lead.next != ahead) {
			lead = f
		}
	}
	if lead == nil {
		return false
	}
	start := lead.next
	d := &t.journal.dump
	d.reset(t.sets.width)
	for _, f := range feeds {
		if f.dumping != 0 && f.next == start {
			d.join(f)
		}
	}
	// Slices end on page boundaries where they can, so that feeds meet there.
	next, pageEnd, workEnd := max(start, 1), (start/pageSize+1)*pageSize, t.Work()+sliceWork
	for ; next < pageEnd && t.Work() < workEnd; next++ {
		if prefix, used := t.rib.Prefix(next); used {
			t.dumpPrefix(next, prefix.Family, &d.families[prefix.Family])
		}
	}
	for _, f := range feeds {
		if f.dumping == 0 || f.next != start {
			continue
		}
		f.next = next
		if f.next >= f.end {
			f.dumping = 0
		}
	}
	return true
}

// dump is the readers of one page.
type dump struct {
	families [route.NumFamilies]dumpReaders
}

type dumpReaders struct {
	views   route.Views
	peers   [route.NumViews]peers
	addPath peers // on the way in
}

func (d *dump) reset(width int) {
	for f := range d.families {
		readers := &d.families[f]
		readers.views = 0
		readers.addPath.reset(width)
		for v := range readers.peers {
			readers.peers[v].reset(width)
		}
	}
}

func (d *dump) join(feed *Feed) {
	for f := range feed.dumping.All() {
		readers := &d.families[f]
		readers.views = readers.views.With(feed.View)
		readers.peers[feed.View].add(feed.Peer)
		if feed.View < route.LocRIB && feed.AddPath.Has(f) {
			readers.addPath.add(feed.Peer)
		}
	}
}

func (t *Table) dumpPrefix(id rib.PrefixID, f route.Family, readers *dumpReaders) {
	if readers.views&(inPreView|inPostView) != 0 {
		for _, p := range t.rib.Paths(id) {
			t.rib.AddWork(1)
			src := t.rib.Source(p.Source)
			if src.Closed() || src.Kind == rib.Local {
				continue
			}
			t.replayPath(id, f, p, src.Slot, readers.peers[route.AdjInPre].has(src.Slot),
				readers.peers[route.AdjInPost].has(src.Slot), readers.addPath.has(src.Slot))
		}
	}
	if attrs := t.rib.LocRIB(id); attrs != 0 && readers.views&locView != 0 {
		t.ComposeLocRIB(id, f, attrs)
	}
	for view := route.AdjOutPre; view <= route.AdjOutPost; view++ {
		if !readers.views.Has(view) {
			continue
		}
		for e := range t.entriesOf(id) {
			t.rib.AddWork(1)
			if to := t.scratch[0]; e.kind&kindOf(view) != 0 && to.intersect(t.sets.peers(e.to), readers.peers[view]) {
				l := lane{to: t.sets.intern(to), views: route.Views(0).With(view), family: f, addPath: e.addPath()}
				t.composer.add(l, e.attrs, id, e.pathID())
			}
		}
	}
}

// replayPath reports whether the path is in either of the views asked for.
func (t *Table) replayPath(id rib.PrefixID, f route.Family, p *rib.Path, peer Slot, pre, post, addPath bool) bool {
	post = post && p.Post != 0
	change := rib.InChange{Prefix: id, PathID: p.RemoteID, Pre: p.Pre, Post: p.Post, Family: f}
	received, accepted := p.Entered(route.AdjInPre), p.Entered(route.AdjInPost)
	if pre && post && received == accepted {
		change.Views = inPreView | inPostView
		t.ComposeAdjIn(peer, addPath, change, received)
		return true
	}
	if pre {
		change.Views = inPreView
		t.ComposeAdjIn(peer, addPath, change, received)
	}
	if post {
		change.Views = inPostView
		t.ComposeAdjIn(peer, addPath, change, accepted)
	}
	return pre || post
}
