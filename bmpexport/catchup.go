package bmpexport

import (
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
)

// markPending lists a watch for serve, which alone takes it off again.
func (s *stream) markPending(w *watch) {
	if !w.pending {
		w.pending = true
		s.pending = append(s.pending, w)
	}
}

func (s *stream) evict() {
	if !s.queue.Evict(s.exporter.journal.Horizon(), s.miss) || !s.endsQueued {
		return
	}
	// An End-of-RIB says that all before it is complete, and some of that is now missing.
	s.endsQueued = false
	s.queue.Recall(func(it item) bool { return it.kind == endItem && s.miss(it) })
}

// miss arranges for the content of an evicted item to be sent from the tables later, and
// reports whether that can be done.
func (s *stream) miss(it item) bool {
	switch it.kind {
	case batchItem:
		for i := range it.batch.Runs {
			run := &it.batch.Runs[i]
			for view, w := range readers(it.batch, run, s.watches, s.locRIB) {
				if it.batch.Position >= w.since {
					w.feeds[view].Miss(it.batch, run)
					s.markPending(w)
				}
			}
		}
	case sentItem:
		it.watch.missSent(it.batch, false)
	case endItem:
		if w := it.watch; s.watchOf(w.peer) == w {
			w.ends[it.view] = w.ends[it.view].With(it.family)
			s.markPending(w)
		}
	default:
		return false
	}
	return true
}

// repeatPaths is for a collector that takes the withdrawal of one path for that of the prefix.
func (s *stream) repeatPaths(b *journal.Batch) {
	for i := range b.Runs {
		if run := &b.Runs[i]; run.Format.AddPath && run.Views&inViews != 0 {
			for view, w := range readers(b, run, s.watches, nil) {
				w.feeds[view].RepeatWithdrawn(b, run)
				s.markPending(w)
			}
		}
	}
}

// serve queues one slice of what the watches lack. The routes of adj-out-post go through
// each peer's writer, so that they are not ahead of the wire.
func (s *stream) serve() (more bool) {
	if len(s.pending) == 0 || !s.queue.Short() {
		return false
	}
	e := s.exporter
	e.feeds, e.relayed = e.feeds[:0], e.relayed[:0]
	left := s.pending[:0]
	for _, w := range s.pending {
		if s.watchOf(w.peer) == w {
			s.collect(w)
		}
		w.pending = !w.complete() || w.behind()
		if w.pending {
			left = append(left, w)
		}
	}
	clear(s.pending[len(left):])
	s.pending = left

	s.publish(e.journal.CatchUp(e.journal.ServePages(e.feeds, s.publish)))
	if b := e.journal.CatchUp(e.relayed); b != nil {
		for slot := range b.Audience() {
			w := s.watches[slot]
			w.peer.Outbox.Relay(w, b)
		}
	}
	clear(e.feeds)
	clear(e.relayed)
	return len(e.feeds)+len(e.relayed) > 0
}

// collect lists a watch's feeds that can be served now, and ends those that are done.
func (s *stream) collect(w *watch) {
	e := s.exporter
	if w.waiting && w.peer.Outbox.Started() {
		// The dump of adj-out-post is the peer's own first table.
		w.waiting = false
		e.journal.Dump(&w.feeds[route.AdjOutPre], w.families)
	}
	for view := range w.views.All() {
		switch feed := &w.feeds[view]; {
		case view > route.LocRIB && w.waiting:
		case !feed.Behind():
			s.end(w, view)
		case view != route.AdjOutPost:
			e.feeds = append(e.feeds, feed)
		case w.peer.Outbox.CanRelay():
			e.relayed = append(e.relayed, feed)
		}
	}
}

// end queues those of a view's End-of-RIB markers that nothing holds back any more.
func (s *stream) end(w *watch, view route.View) {
	due := w.ends[view]
	switch {
	case due == 0, view == route.LocRIB && s.exporter.Converging, view == route.AdjOutPost && !w.fenced():
		return
	case view < route.LocRIB:
		due &= w.peer.Received
	}
	for f := range due.All() {
		message := endOfRIBMessage(w.header, s.exporter.now.UnixMicro(), view, f)
		s.push(item{kind: endItem, watch: w, view: view, family: f, message: message})
		s.endsQueued = true
	}
	w.ends[view] &^= due
}

func (s *stream) missed() (changes, paths int) {
	for _, w := range s.pending {
		for view := range w.feeds {
			changes += w.feeds[view].Missed()
			paths += w.feeds[view].MissedPaths()
		}
	}
	return changes, paths
}
