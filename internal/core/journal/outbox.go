package journal

import (
	"iter"
	"slices"
	"sync/atomic"

	"github.com/ribglass/ribglass/internal/core/route"
)

const maxOutboxItems = 16 << 10

// A Tap follows a peer's adj-out-post. Whatever it is given has been through the
// peer's outbox, so it is never ahead of the wire.
type Tap interface {
	// Sent is called by the peer's writer with a batch that it wrote at the given
	// microsecond, or with time 0 for what was relayed.
	Sent(b *Batch, time int64)
	// Recalled is called by the table with what was relayed but will not arrive.
	Recalled(b *Batch)
}

// A marker is a message without routes. The first three are the subtypes of
// ROUTE-REFRESH (RFC 7313 §3.2).
type marker uint8

const (
	requestRefresh marker = iota
	beginRefresh
	endRefresh
	endOfRIB
)

// An outboxItem is a batch, pages or markers, for the peer or, with relayTo, for a tap alone.
type outboxItem struct {
	batch    *Batch
	pages    *pageRun
	relayTo  Tap
	families route.Families
	marker   marker
}

func (p *outboxItem) hasRoutes() bool { return p.batch != nil || p.pages != nil }

// Lease implements leaseholder.
func (p outboxItem) Lease() *Lease {
	if p.pages == nil {
		return nil
	}
	return &p.pages.lease
}

// batches yields the item's batch, or each of its pages as a batch.
func (p *outboxItem) batches() iter.Seq[*Batch] {
	return func(yield func(*Batch) bool) {
		if p.batch != nil {
			yield(p.batch)
		} else if p.pages != nil {
			for _, page := range p.pages.pages {
				if !yield(p.pages.asBatch(page)) {
					return
				}
			}
		}
	}
}

// An Outbox is what one session has yet to be written. Ready and Drain are for the
// session's writer; the rest is for the table's goroutine.
type Outbox struct {
	journal *Journal
	queue   *Queue[outboxItem]
	taps    atomic.Pointer[[]Tap]

	taken   []outboxItem
	pending writeBatch

	feed           Feed
	started        bool
	due            [endOfRIB + 1]route.Families // markers that have yet to be queued
	mayHoldMarkers bool                         // markers or relays may be waiting
}

// Start sends the peer its table, then End-of-RIB, and all changes from now on.
func (o *Outbox) Start() {
	o.started = true
	o.journal.peers.live.Add(o.feed.Peer)
	o.journal.Dump(&o.feed, o.feed.Families)
	o.due[endOfRIB] = o.feed.Families
	o.markBehind()
}

// Started reports whether Start has been called.
func (o *Outbox) Started() bool { return o.started }

// Close ends the outbox.
func (o *Outbox) Close() {
	j, slot := o.journal, o.feed.Peer
	j.outboxes[slot] = nil
	j.peers.live.Remove(slot)
	j.peers.twoOctet.Remove(slot)
	j.behind.Remove(slot)
}

// Refresh sends a family again (RFC 2918), between markers if enhanced (RFC 7313).
func (o *Outbox) Refresh(f route.Family, enhanced bool) {
	if !o.started || !o.feed.Families.Has(f) {
		return
	}
	// No refresh begins before the first End-of-RIB (RFC 7313 §4).
	if enhanced && !o.due[endOfRIB].Has(f) {
		o.due[beginRefresh] = o.due[beginRefresh].With(f)
	} else {
		o.journal.Dump(&o.feed, route.Families(0).With(f))
	}
	o.markBehind()
}

// RequestRefresh asks the peer to send a family again.
func (o *Outbox) RequestRefresh(f route.Family) {
	o.due[requestRefresh] = o.due[requestRefresh].With(f)
	if o.started {
		o.markBehind()
	}
}

func (o *Outbox) markBehind() { o.journal.behind.Add(o.feed.Peer) }

func (o *Outbox) beginRefresh() {
	o.pushDue(requestRefresh)
	if families := o.due[beginRefresh]; families != 0 {
		o.pushDue(beginRefresh)
		o.due[endRefresh] |= families
		o.journal.Dump(&o.feed, families)
	}
}

func (o *Outbox) finishCatchUp() {
	if o.feed.unsent != nil {
		o.queue.stopRecording()
		o.feed.unsent = nil
	}
	o.pushDue(endOfRIB)
	o.pushDue(endRefresh)
	o.journal.behind.Remove(o.feed.Peer)
}

func (o *Outbox) pushDue(m marker) {
	if o.due[m] != 0 {
		o.push(outboxItem{marker: m, families: o.due[m]})
		o.due[m] = 0
	}
}

func (o *Outbox) push(p outboxItem) {
	position, weight := o.journal.End(), 256
	if p.batch != nil {
		position, weight = p.batch.Position, p.batch.Size()
	}
	o.mayHoldMarkers = true
	o.queue.Push(p, position, weight)
}

// caughtUp reports whether all that the tables hold for the peer is written or queued.
func (o *Outbox) caughtUp() bool { return o.started && !o.journal.behind.Has(o.feed.Peer) }

// Idle reports whether all of it is written, and passed on to the taps.
func (o *Outbox) Idle() bool { return o.caughtUp() && o.queue.Len() == 0 }

// CanRelay reports whether a dump for a tap may go on. If a full queue is all that
// stands in the way, the table is woken when it has emptied.
func (o *Outbox) CanRelay() bool { return o.caughtUp() && o.queue.Short() }

// Relay passes a tap a batch, which may be nil, once the peer has been written all
// that came before.
func (o *Outbox) Relay(tap Tap, b *Batch) { o.push(outboxItem{batch: b, relayTo: tap}) }

// Attach has a tap told of every batch written from now on.
func (o *Outbox) Attach(tap Tap) {
	taps := append(slices.Clone(o.attached()), tap)
	o.taps.Store(&taps)
}

// Detach undoes Attach. The writer may still make the calls that it has begun.
func (o *Outbox) Detach(tap Tap) {
	taps := slices.DeleteFunc(slices.Clone(o.attached()), func(other Tap) bool { return other == tap })
	o.taps.Store(&taps)
}

func (o *Outbox) attached() []Tap {
	if taps := o.taps.Load(); taps != nil {
		return *taps
	}
	return nil
}

// Feed is what the peer lacks.
func (o *Outbox) Feed() *Feed { return &o.feed }

// Holds reports whether the peer may still need a prefix id from before a position.
// What its writer is working on counts, as a tap may yet miss that.
func (o *Outbox) Holds(before Position) bool {
	return o.feed.Missed() > 0 || o.queue.Holds(before) || o.queue.isReading(before)
}

// Evict drops the batches from before the journal's horizon. Each new batch for the peer does so too.
func (o *Outbox) Evict() { o.EvictBefore(o.journal.Horizon()) }

// EvictBefore drops the batches from before a position. The peer is later sent those
// routes as they then stand.
func (o *Outbox) EvictBefore(horizon Position) {
	if !o.queue.Evict(horizon, func(p outboxItem) bool { o.lose(p); return true }) {
		return
	}
	o.markBehind()
	// A marker or a relay says that all before it was sent, and some of that is now missing.
	if o.mayHoldMarkers {
		o.mayHoldMarkers = false
		o.queue.Recall(func(p outboxItem) bool {
			recalled := !p.hasRoutes() || p.relayTo != nil
			if recalled {
				o.lose(p)
			}
			return recalled
		})
	}
}

func (o *Outbox) noteTaken(p outboxItem) {
	if p.relayTo != nil {
		return
	}
	for b := range p.batches() {
		o.feed.unsent.deliver(b, o.feed.Peer)
	}
}

func (o *Outbox) lose(p outboxItem) {
	switch {
	case p.relayTo != nil:
		p.relayTo.Recalled(p.batch)
	case p.hasRoutes():
		if o.feed.unsent == nil {
			// The queue is locked, so nothing is taken between this miss and the record.
			o.feed.unsent, o.queue.onTaken = new(unsent), o.noteTaken
		}
		for b := range p.batches() {
			o.feed.MissSent(b)
		}
	default:
		o.due[p.marker] |= p.families
	}
}
