package adjribout

import (
	"math/bits"

	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
)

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
