package journal

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// maxPieces is the most separate parts of the journal in one write.
	maxPieces = 128
	// takeSize is how much of the journal a writer works through between looks at its queue.
	takeSize = 512 << 10
)

// Ready signals that Drain may have work.
func (o *Outbox) Ready() <-chan struct{} { return o.queue.Ready() }

// A Wire is a session, as its outbox needs it.
type Wire interface {
	// WriteUpdates blocks until that many whole messages have been written.
	WriteUpdates(messages []byte, count int) error
	// WriteRefresh does so for a ROUTE-REFRESH message.
	WriteRefresh(f route.Family, subtype uint8) error
	// Now returns the microseconds since the epoch.
	Now() int64
}

// A vectoredWire is a Wire that can write straight from the journal, with no copy.
type vectoredWire interface {
	// WritePieces is WriteUpdates for messages that do not lie side by side.
	WritePieces(pieces [][]byte, count int) error
}

// OnReady has f called in place of Ready's signal, on the table's goroutine. It is not called
// again until WriteSome has emptied the queue.
func (o *Outbox) OnReady(f func()) {
	if o.queue.onReady = f; o.queue.Len() > 0 {
		f()
	}
}

// Drain writes until the queue is empty.
func (o *Outbox) Drain(w Wire) error {
	for {
		if more, err := o.WriteSome(w); !more {
			return err
		}
	}
}

// WriteSome writes about takeSize bytes at most, and reports whether it must be called again.
func (o *Outbox) WriteSome(w Wire) (more bool, err error) {
	o.taken = o.queue.Take(o.taken, takeSize)
	if len(o.taken) == 0 {
		return false, nil
	}
	if err := o.write(w); err != nil {
		return false, err
	}
	o.forward(w)
	return !o.queue.finish(), nil
}

func (o *Outbox) write(w Wire) error {
	out := &o.pending
	out.wire, out.err = w, nil
	for _, p := range o.taken {
		switch {
		case p.relayTo != nil:
		case p.batch != nil:
			out.addRuns(p.batch, o.feed.Peer)
		case p.pages != nil:
			for _, page := range p.pages.pages {
				out.addPage(page, o.feed.Peer)
			}
		default:
			for f := range p.families.All() {
				if p.marker == endOfRIB {
					out.add(route.AppendEndOfRIB(nil, f), 1)
					continue
				}
				out.flush()
				if out.err == nil {
					out.err = w.WriteRefresh(f, uint8(p.marker))
				}
			}
		}
	}
	out.flush()
	return out.err
}

func (o *Outbox) forward(w Wire) {
	taps := o.attached()
	if len(taps) == 0 {
		return
	}
	now := w.Now()
	for _, p := range o.taken {
		if p.relayTo != nil {
			p.relayTo.Sent(p.batch, 0)
			continue
		}
		for b := range p.batches() {
			for _, tap := range taps {
				tap.Sent(b, now)
			}
		}
	}
}

// A writeBatch collects the pieces of one write.
type writeBatch struct {
	wire   Wire
	pieces [][]byte
	count  int
	err    error
}

// addRuns adds what a batch has for a peer. Runs that lie side by side make one piece.
func (w *writeBatch) addRuns(b *Batch, peer Slot) {
	var (
		piece span
		count int
	)
	for i := range b.Runs {
		run := &b.Runs[i]
		if !b.SentTo(run, peer) {
			continue
		}
		if run.bytes.start != piece.end {
			w.add(b.bytes[piece.start:piece.end], count)
			piece.start, count = run.bytes.start, 0
		}
		piece.end, count = run.bytes.end, count+int(run.updates)
	}
	w.add(b.bytes[piece.start:piece.end], count)
}

// addPage is addRuns for a page, and reads as little as it can, as every joining peer goes
// through all pages.
func (w *writeBatch) addPage(b *pageContent, peer Slot) {
	if b.usual.Has(peer) {
		w.add(b.usualBytes, b.usualUpdates)
		return
	}
	words, bit := b.words[int(peer/64)*b.sets:][:len(b.Runs)], uint64(1)<<(peer%64)
	for i := 0; i < len(words); i++ {
		first := i
		for i < len(words) && words[i]&bit != 0 {
			i++
		}
		if i > first {
			from, to := b.offsets[first], b.offsets[i]
			w.add(b.bytes[from.bytes:to.bytes], int(to.updates-from.updates))
		}
	}
}

func (w *writeBatch) add(messages []byte, count int) {
	if len(messages) == 0 {
		return
	}
	w.pieces, w.count = append(w.pieces, messages), w.count+count
	if len(w.pieces) == maxPieces {
		w.flush()
	}
}

func (w *writeBatch) flush() {
	switch vectored, can := w.wire.(vectoredWire); {
	case len(w.pieces) == 0 || w.err != nil:
	case can:
		w.err = vectored.WritePieces(w.pieces, w.count)
	default:
		w.err = w.wire.WriteUpdates(slices.Concat(w.pieces...), w.count)
	}
	clear(w.pieces)
	w.pieces, w.count = w.pieces[:0], 0
}
