package journal

import (
	"github.com/ribglass/ribglass/internal/core/bitset"
	"github.com/ribglass/ribglass/internal/core/rib"
)

// maxUnsentPaths bounds the ADD-PATH routes that one peer's record holds.
const maxUnsentPaths = 64 << 10

// unsent records the routes that a slow peer has missed from their first announcement
// on. It does not hold them, so it needs no withdrawal, and they cost it nothing.
// Forgetting an entry is always safe.
type unsent struct {
	prefixes bitset.Set[rib.PrefixID]
	paths    map[Ref]struct{} // with ADD-PATH

}

// missAnnouncement must come before the feed records the miss.
func (u *unsent) missAnnouncement(f *Feed, b *Batch, ref Ref, addPath, first bool) {
	// A batch that a resync has overtaken says nothing about what the peer holds.
	first = first && b.Position >= f.resynced
	if (first || addPath) && !f.dirty.Has(ref.Prefix) {
		u.prefixes.Insert(ref.Prefix) // with ADD-PATH, withdrawals go by path alone
	}
	if !addPath || !first || len(u.paths) >= maxUnsentPaths {
		return
	}
	if _, held := f.missedPaths[Ref{ref.Prefix, ref.PathID, true}]; !held {
		if u.paths == nil {
			u.paths = map[Ref]struct{}{}
		}
		u.paths[ref] = struct{}{}
	}
}

// cancels reports whether an ADD-PATH withdrawal is for a path that the peer never got.
func (u *unsent) cancels(withdrawal Ref) bool {
	withdrawal.Withdrawn = false
	_, found := u.paths[withdrawal]
	delete(u.paths, withdrawal)
	return found
}

// deliver forgets the routes of a batch that the peer's writer has taken.
func (u *unsent) deliver(b *Batch, peer Slot) {
	for i := range b.Runs {
		run := &b.Runs[i]
		if !b.SentTo(run, peer) {
			continue
		}
		for ref := range b.Refs(run) {
			if run.Format.AddPath {
				u.cancels(ref)
			} else {
				u.prefixes.Remove(ref.Prefix)
			}
		}
	}
}
