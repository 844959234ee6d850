package bmpexport

import "github.com/ribglass/ribglass/internal/core/journal"

// A backlog is what one station has yet to be sent. It is for the table's goroutine.
type backlog struct{ stream *stream }

// MarkNeeded marks the prefixes that the station has missed or may yet miss.
func (b backlog) MarkNeeded(into *journal.Prefixes) {
	s := b.stream
	for _, w := range s.pending {
		for view := range w.feeds {
			w.feeds[view].MarkNeeded(into)
		}
	}
	for _, it := range s.queue.Items() {
		switch it.kind {
		case sentItem:
			it.batch.MarkSent(it.watch.peer.Slot, into)
		case batchItem:
			for i := range it.batch.Runs {
				for range readers(it.batch, &it.batch.Runs[i], s.watches, s.locRIB) {
					it.batch.MarkRun(&it.batch.Runs[i], into)
					break
				}
			}
		}
	}
}

// MissedPaths counts the ADD-PATH withdrawals that the station has missed.
func (b backlog) MissedPaths() int {
	_, paths := b.stream.missed()
	return paths
}

// Drop closes the station's connection. It gets a fresh dump when it connects again.
func (b backlog) Drop() { b.stream.exporter.drop(b.stream, errTooSlow) }
