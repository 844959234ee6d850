package journal

import (
	"github.com/ribglass/ribglass/internal/core/bitset"
	"github.com/ribglass/ribglass/internal/core/rib"
)

// Prefixes is a set of prefix ids. A reader marks in one the ids that it may still need
// in order to withdraw a route.
type Prefixes = bitset.Set[rib.PrefixID]

// MarkRun marks the prefixes of a run.
func (b *Batch) MarkRun(r *Run, into *Prefixes) {
	for ref := range b.Refs(r) {
		into.Insert(ref.Prefix)
	}
}

// MarkSent marks the prefixes that a batch has in a peer's adj-out-post.
func (b *Batch) MarkSent(peer Slot, into *Prefixes) {
	for i := range b.Runs {
		if b.SentTo(&b.Runs[i], peer) {
			b.MarkRun(&b.Runs[i], into)
		}
	}
}

// MarkNeeded marks the prefixes whose changes the reader has missed.
func (f *Feed) MarkNeeded(into *Prefixes) {
	missed := f.dirty
	if f.unsent != nil {
		missed = missed.Resized(len(missed))
		missed.Subtract(f.unsent.prefixes.Resized(len(missed)))
	}
	into.Grow(len(missed))
	(*into)[:len(missed)].Union(missed)
	for ref := range f.missedPaths {
		into.Insert(ref.Prefix)
	}
}

// MarkNeeded marks what the peer has missed or may yet miss. What its writer is working on
// counts, as a tap may yet miss that.
func (o *Outbox) MarkNeeded(into *Prefixes) {
	o.feed.MarkNeeded(into)
	for _, p := range o.queue.Items() {
		for b := range p.batches() {
			b.MarkSent(o.feed.Peer, into)
		}
	}
}

// A Reader is a peer or a station, as far as it keeps withdrawn prefixes from being freed.
type Reader interface {
	// MarkNeeded marks the prefixes whose changes it has missed or may yet miss.
	MarkNeeded(into *Prefixes)
	// MissedPaths counts the ADD-PATH withdrawals that it has missed.
	MissedPaths() int
	// Drop disconnects it.
	Drop()
}
