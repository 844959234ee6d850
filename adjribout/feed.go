package adjribout

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
)

// pageSize is the prefix ids in one slice of a dump, and in one page of a bitmap.
const pageSize = 2048

type page [pageSize / 64]uint64

// A Feed is what one reader still lacks of one view of one peer: the rest of a dump,
// and the prefixes whose changes it was too slow for. All else reaches it live.
type Feed struct {
	View     route.View
	Peer     Slot
	Families route.Families
	AddPath  route.Families

	dumping   route.Families
	next, end rib.PrefixID

	dirty   []*page // nil where clean
	dirtied int
	turn    int // the page to clean next
	// With ADD-PATH the table cannot tell which paths the reader had.
	owed map[Ref]struct{}
}

// Dump has the feed sent everything that the view holds for some families.
func (t *Table) Dump(f *Feed, families route.Families) {
	if f.end = t.rib.End(); f.end > 0 {
		f.dumping |= families & f.Families
	}
	f.next = 0
}

// Behind reports whether the reader lacks anything that is not in its queue.
func (f *Feed) Behind() bool { return f.dumping != 0 || f.Owes() > 0 }

// Owes counts the changes that the reader has missed. While there are any, prefix ids
// may not be released.
func (f *Feed) Owes() int { return f.dirtied + len(f.owed) }

// OwedPaths counts the missed ADD-PATH withdrawals, which cost more than a bit each.
func (f *Feed) OwedPaths() int { return len(f.owed) }

// Lag is about how many prefixes the reader lacks.
func (f *Feed) Lag() int {
	if f.dumping == 0 {
		return f.Owes()
	}
	return f.Owes() + int(f.end-f.next)
}

// Miss records that the reader will not get a run.
func (f *Feed) Miss(b *Batch, r *Run) {
	if !f.Families.Has(r.Family) {
		return
	}
	for ref := range b.Refs(r) {
		if ref.Withdrawn && r.Format.AddPath {
			if f.owed == nil {
				f.owed = map[Ref]struct{}{}
			}
			f.owed[ref] = struct{}{}
			continue
		}
		n := int(ref.Prefix / pageSize)
		if n >= len(f.dirty) {
			f.dirty = append(f.dirty, make([]*page, n+1-len(f.dirty))...)
		}
		if f.dirty[n] == nil {
			f.dirty[n] = new(page)
		}
		if word, bit := &f.dirty[n][ref.Prefix%pageSize/64], uint64(1)<<(ref.Prefix%64); *word&bit == 0 {
			*word |= bit
			f.dirtied++
		}
	}
}

// MissSent records that the reader will not get its peer's adj-out-post from a batch.
func (f *Feed) MissSent(b *Batch) {
	for i := range b.Runs {
		if b.SentTo(&b.Runs[i], f.Peer) {
			f.Miss(b, &b.Runs[i])
		}
	}
}

// CatchUp composes one slice of what some feeds lack, from the tables as they stand,
// for those readers alone. It is called between batches; no two of the feeds may
// have the same view and peer. The result may be nil.
func (t *Table) CatchUp(feeds []*Feed) *Batch {
	if len(feeds) == 0 {
		return nil
	}
	t.journal.slices++
	// A route may be in a batch only once, so a slice is of one kind or the other.
	repaid := t.journal.slices%2 != 0 && t.repay(feeds)
	if !repaid && !t.dumpPage(feeds) {
		repaid = t.repay(feeds)
	}
	for _, list := range t.composer.inward {
		slices.SortFunc(list, func(a, b inward) int {
			return cmp.Or(cmp.Compare(a.peer, b.peer), cmp.Compare(a.time, b.time), cmp.Compare(a.Pre, b.Pre), cmp.Compare(a.Post, b.Post))
		})
	}
	b := t.compose(0)
	if repaid {
		t.journal.repaid = t.journal.end
	}
	t.sets.collect()
	return b
}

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
			if f.next += pageSize; f.next >= f.end {
				f.dumping = 0
			}
		}
	}
	for id := max(start, 1); id < min(start+pageSize, t.rib.End()); id++ {
		if prefix, used := t.rib.Prefix(id); used {
			t.dumpPrefix(id, prefix.Family, &d.families[prefix.Family])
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

// repay sends about a page's worth of missed changes, and reports whether any were owed.
func (t *Table) repay(feeds []*Feed) bool {
	budget := 2 * pageSize
	for i := 0; i < len(feeds) && budget > 0; i++ {
		t.journal.debtor++
		f := feeds[t.journal.debtor%len(feeds)]
		if f.Owes() == 0 {
			continue
		}
		l := lane{views: route.Views(0).With(f.View)}
		if f.View > route.LocRIB {
			clear(t.scratch[0])
			t.scratch[0].add(f.Peer)
			l.to = t.sets.intern(t.scratch[0])
		}
		for f.dirtied > 0 && budget > 0 {
			budget -= t.cleanPage(f, l)
		}
		for ref := range f.owed {
			if budget <= 0 {
				break
			}
			budget--
			delete(f.owed, ref)
			if _, used := t.rib.Prefix(ref.Prefix); used && !t.holds(f, ref) {
				t.composeWithdrawal(f, l, ref)
			}
		}
		if f.Owes() == 0 {
			f.dirty, f.owed = nil, nil
		}
	}
	return budget < 2*pageSize
}

func (t *Table) cleanPage(f *Feed, l lane) (cleaned int) {
	for f.turn %= len(f.dirty); f.dirty[f.turn] == nil; {
		f.turn = (f.turn + 1) % len(f.dirty)
	}
	for i, word := range f.dirty[f.turn] {
		for ; word != 0; word &= word - 1 {
			t.replay(f, l, rib.PrefixID(f.turn*pageSize+i*64+bits.TrailingZeros64(word)))
			cleaned++
		}
	}
	f.dirty[f.turn] = nil
	f.dirtied -= cleaned
	f.turn++
	return cleaned
}

// replay composes what a feed's view now holds for a prefix.
func (t *Table) replay(f *Feed, l lane, id rib.PrefixID) {
	prefix, used := t.rib.Prefix(id)
	if !used {
		return // missed by the stream of a session that was already ending
	}
	l.family, l.addPath = prefix.Family, f.AddPath.Has(prefix.Family)
	found := false
	switch f.View {
	case route.AdjInPre, route.AdjInPost:
		for _, p := range t.rib.Paths(id) {
			if t.from(f, p) && t.replayPath(id, l.family, p, f.Peer, f.View == route.AdjInPre, f.View == route.AdjInPost, l.addPath) {
				found = true
			}
		}
	case route.LocRIB:
		t.ComposeLocRIB(id, l.family, t.rib.LocRIB(id))
		return
	default:
		for r := range t.Routes(id, f.View, f.Peer) {
			t.composer.add(l, r.Attrs, id, r.PathID)
			found = true
		}
	}
	if !found && !l.addPath {
		t.composeWithdrawal(f, l, Ref{Prefix: id})
	}
}

func (t *Table) from(f *Feed, p *rib.Path) bool {
	src := t.rib.Source(p.Source)
	return src.Slot == f.Peer && src.Kind != rib.Local && !src.Closed()
}

func (t *Table) holds(f *Feed, ref Ref) bool {
	if f.View < route.LocRIB {
		for _, p := range t.rib.Paths(ref.Prefix) {
			if t.from(f, p) && p.RemoteID == ref.PathID {
				return f.View == route.AdjInPre || p.Post != 0
			}
		}
		return false
	}
	for r := range t.Routes(ref.Prefix, f.View, f.Peer) {
		if r.PathID == ref.PathID {
			return true
		}
	}
	return false
}

func (t *Table) composeWithdrawal(f *Feed, l lane, ref Ref) {
	prefix, _ := t.rib.Prefix(ref.Prefix)
	l.family, l.addPath, l.withdraw = prefix.Family, f.AddPath.Has(prefix.Family), true
	if f.View < route.LocRIB {
		t.ComposeAdjIn(f.Peer, l.addPath, rib.InChange{Prefix: ref.Prefix, PathID: ref.PathID, Views: l.views, Family: l.family}, 0)
		return
	}
	t.composer.add(l, 0, ref.Prefix, ref.PathID)
}
