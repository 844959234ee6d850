package journal

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// sliceSize is the most prefix ids in one slice of a dump that is not served from pages.
	sliceSize = 4 * pageSize
	// sliceWork ends a slice early, in the units of rib.Table.Work.
	sliceWork  = 64 << 10
	replayWork = 8 // of looking up what one view holds for a prefix
)

// A Feed is what one reader still lacks of one view of one peer: the rest of a dump,
// and the prefixes whose changes it was too slow for. All else reaches it live.
type Feed struct {
	View     route.View
	Peer     Slot
	Families route.Families
	AddPath  route.Families

	ownPeer   bool // the reader is the peer, and not a station
	dumping   route.Families
	next, end rib.PrefixID

	dirty    Prefixes
	dirtied  int
	turn     rib.PrefixID // the dirty prefix to send next
	resynced Position     // of the latest batch that made up for missed changes
	unsent   *unsent      // only for a peer itself
	// With ADD-PATH the table cannot tell which paths the reader had.
	missedPaths map[Ref]struct{}
}

// Behind reports whether the reader lacks anything that is not in its queue.
func (f *Feed) Behind() bool { return f.dumping != 0 || f.Missed() > 0 }

// Missed counts the changes that the reader has missed.
func (f *Feed) Missed() int { return f.dirtied + len(f.missedPaths) }

// MissedPaths counts the missed ADD-PATH withdrawals, which cost more than a bit each.
func (f *Feed) MissedPaths() int { return len(f.missedPaths) }

// Lag is about how many prefixes the reader lacks.
func (f *Feed) Lag() int {
	if f.dumping == 0 {
		return f.Missed()
	}
	return f.Missed() + int(f.end-f.next)
}

// Miss records that the reader will not get a run.
func (f *Feed) Miss(b *Batch, r *Run) {
	if !f.Families.Has(r.Family) {
		return
	}
	for ref, first := range b.refsOf(r) {
		if ref.Withdrawn && r.Format.AddPath {
			f.missPath(ref)
			continue
		}
		if f.unsent != nil && !ref.Withdrawn {
			f.unsent.missAnnouncement(f, b, ref, r.Format.AddPath, first)
		}
		f.missPrefix(ref.Prefix)
	}
}

// RepeatWithdrawn arranges for the reader to be sent what is left of each prefix from which a
// run withdraws a path.
func (f *Feed) RepeatWithdrawn(b *Batch, r *Run) {
	for ref := range b.Refs(r) {
		if ref.Withdrawn {
			f.missPrefix(ref.Prefix)
		}
	}
}

func (f *Feed) missPrefix(id rib.PrefixID) {
	if !f.dirty.Has(id) {
		f.dirty.Insert(id)
		f.dirtied++
	}
}

func (f *Feed) missPath(withdrawal Ref) {
	if f.unsent != nil && f.unsent.cancels(withdrawal) {
		return
	}
	if f.missedPaths == nil {
		f.missedPaths = map[Ref]struct{}{}
	}
	f.missedPaths[withdrawal] = struct{}{}
}

// MissSent records that the reader will not get its peer's adj-out-post from a batch.
func (f *Feed) MissSent(b *Batch) {
	for i := range b.Runs {
		if b.SentTo(&b.Runs[i], f.Peer) {
			f.Miss(b, &b.Runs[i])
		}
	}
}

// MissRelayed is MissSent for a batch that was recalled from the peer's outbox. A path that a
// resync announced may have stood in for a missed withdrawal, which is then due again.
func (f *Feed) MissRelayed(b *Batch) {
	f.MissSent(b)
	if b.Position > f.resynced {
		return // a dump
	}
	for i := range b.Runs {
		run := &b.Runs[i]
		if !run.Format.AddPath || !b.SentTo(run, f.Peer) {
			continue
		}
		for ref := range b.Refs(run) {
			ref.Withdrawn = true
			f.missPath(ref)
		}
	}
}

// Owes is Missed under the name that package adjribout has released.
//
// Deprecated: use Missed.
func (f *Feed) Owes() int { return f.Missed() }

// OwedPaths is MissedPaths under the name that package adjribout has released.
//
// Deprecated: use MissedPaths.
func (f *Feed) OwedPaths() int { return f.MissedPaths() }
