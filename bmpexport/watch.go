package bmpexport

import (
	"sync/atomic"
	"time"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

const (
	locRIBView  = route.Views(1) << route.LocRIB
	outPostView = route.Views(1) << route.AdjOutPost
)

// The states of a fence: an empty relay that tells when a peer has been written all
// that adj-out-post's End-of-RIB stands for.
const (
	fenceNone = iota
	fenceSent
	fencePassed
)

// A watch is one span from Peer Up to Peer Down on one stream.
type watch struct {
	// These never change, the scope's filter aside, so the stream's writer reads them too.
	scope
	stream *stream
	peer   *Peer // nil for Loc-RIB
	since  journal.Position
	began  time.Time
	header header
	// paddedPathIDs are the families in which every view is given path identifiers.
	paddedPathIDs route.Families

	feeds   [route.NumViews]journal.Feed
	ends    [route.NumViews]route.Families // End-of-RIBs not yet queued
	pending bool                           // on the stream's list of those with work left
	// The outward views wait until the peer is being sent its table.
	waiting      bool
	fence        atomic.Int32
	fenceInvalid bool

	nextReport, lastReport time.Time
	heldSince              time.Time // of a report that waits for a quiet moment
	interval               time.Duration
	reported               []Statistic
	reportQueued           atomic.Bool

	mirrorIn, mirrorOut atomic.Bool
	mirrorLost          [2]atomic.Bool // in and out: the notice has been queued

	// These are the writer's.
	applied      *policy.Chain // the filter, as of the writer's place in the queue
	passed       [route.NumViews]passedRoutes
	clocks       [route.NumViews]int64 // the time of each view's latest route
	upAt, latest int64                 // the times of Peer Up, and of the latest message since
}

func (w *watch) begin(j *journal.Journal) {
	w.waiting = w.peer != nil && !w.peer.Outbox.Started()
	for view := range w.views.All() {
		feed := &w.feeds[view]
		feed.View, feed.Families, w.ends[view] = view, w.families, w.families
		if w.peer != nil {
			feed.Peer, feed.AddPath = w.peer.Slot, w.peer.AddPathIn
		}
		if view > route.LocRIB {
			feed.AddPath = w.peer.AddPathOut
		}
	}
	w.dump(j)
	if w.views.Has(route.AdjOutPost) {
		w.peer.Outbox.Attach(w)
	}
}

func (w *watch) dump(j *journal.Journal) {
	for view := range w.views.All() {
		if view <= route.LocRIB || !w.waiting {
			j.Dump(&w.feeds[view], w.families)
		}
	}
	w.stream.markPending(w)
}

// complete reports whether the first dump is queued whole.
func (w *watch) complete() bool { return w.ends == [route.NumViews]route.Families{} }

func (w *watch) behind() bool {
	for view := range w.views.All() {
		if w.feeds[view].Behind() {
			return true
		}
	}
	return false
}

func (w *watch) dumping() bool {
	for view := range w.views.All() {
		if feed := &w.feeds[view]; feed.Lag() > feed.Missed() {
			return true
		}
	}
	return false
}

func (w *watch) lag() int {
	lag := 0
	for view := range w.views.All() {
		lag += w.feeds[view].Lag()
		if w.ends[view] != 0 {
			lag++
		}
	}
	if w.views.Has(route.AdjOutPost) && !w.peer.Outbox.Idle() {
		lag += 1 + w.peer.Outbox.Feed().Lag()
	}
	return lag
}

// Sent implements journal.Tap.
func (w *watch) Sent(b *journal.Batch, time int64) {
	if b == nil {
		w.fence.Store(fencePassed)
		w.stream.exporter.host.Wake()
		return
	}
	w.stream.queue.Push(item{kind: sentItem, batch: b, watch: w, time: time}, b.Position, b.Size())
}

// Recalled implements journal.Tap.
func (w *watch) Recalled(b *journal.Batch) {
	if b == nil {
		w.fence.Store(fenceNone)
		return
	}
	w.missSent(b, true)
}

func (w *watch) missSent(b *journal.Batch, recalled bool) {
	if w.stream.watchOf(w.peer) == w {
		if recalled {
			w.feeds[route.AdjOutPost].MissRelayed(b)
		} else {
			w.feeds[route.AdjOutPost].MissSent(b)
		}
		w.fenceInvalid = true
		w.stream.markPending(w)
	}
}

// fenced reports whether the peer has been written all of its first table, and
// arranges to find out if not.
func (w *watch) fenced() bool {
	switch w.fence.Load() {
	case fenceSent:
		return false
	case fencePassed:
		w.fence.Store(fenceNone)
		if !w.fenceInvalid {
			return true
		}
	}
	if w.peer.Outbox.CanRelay() {
		w.fence.Store(fenceSent)
		w.fenceInvalid = false
		w.peer.Outbox.Relay(w, nil)
	}
	return false
}
