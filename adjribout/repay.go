package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// repay sends a slice of missed changes, and reports whether any were owed.
func (t *Table) repay(feeds []*Feed) (owed bool) {
	end := t.Work() + sliceWork
	for i := 0; i < len(feeds) && t.Work() < end; i++ {
		t.journal.debtor++
		f := feeds[t.journal.debtor%len(feeds)]
		if f.Owes() == 0 {
			continue
		}
		owed = true
		l := lane{views: route.Views(0).With(f.View)}
		if f.View > route.LocRIB {
			clear(t.scratch[0])
			t.scratch[0].add(f.Peer)
			l.to = t.sets.intern(t.scratch[0])
		}
		f.repaid = t.journal.end
		t.repayPrefixes(f, l, end)
		t.repayPaths(f, l, end)
		if f.Owes() == 0 {
			f.dirty, f.owed = nil, nil
		}
	}
	return owed
}

// repayPrefixes goes on from where it last stopped, so that every prefix gets its turn.
func (t *Table) repayPrefixes(f *Feed, l lane, end int) {
	for id := range f.dirty.From(f.turn) {
		if t.Work() >= end {
			f.turn = id
			return
		}
		t.rib.AddWork(replayWork)
		t.replay(f, l, id)
		f.dirty.Remove(id)
		f.dirtied--
		if f.unsent != nil {
			f.unsent.prefixes.Remove(id)
		}
	}
	f.turn = 0
}

func (t *Table) repayPaths(f *Feed, l lane, end int) {
	for ref := range f.owed {
		if t.Work() >= end {
			return
		}
		t.rib.AddWork(replayWork)
		delete(f.owed, ref)
		if _, used := t.rib.Prefix(ref.Prefix); used && !t.holds(f, ref) {
			t.composeWithdrawal(f, l, ref)
		}
	}
}

// replay composes what a feed's view now holds for a prefix.
func (t *Table) replay(f *Feed, l lane, id rib.PrefixID) {
	prefix, used := t.rib.Prefix(id)
	if !used || !f.Families.Has(prefix.Family) {
		return // the id was released, as the reader needs no withdrawal for it
	}
	l.family, l.addPath = prefix.Family, f.AddPath.Has(prefix.Family)
	found := false
	switch f.View {
	case route.AdjInPre, route.AdjInPost:
		for _, p := range t.rib.Paths(id) {
			t.rib.AddWork(1)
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
	if !found && !l.addPath && (f.unsent == nil || !f.unsent.prefixes.Has(id)) {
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
			t.rib.AddWork(1)
			if t.from(f, p) && p.RemoteID == ref.PathID {
				return f.View == route.AdjInPre || p.Post != 0
			}
		}
		return false
	}
	for r := range t.Routes(ref.Prefix, f.View, f.Peer) {
		t.rib.AddWork(1)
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
