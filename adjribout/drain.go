package adjribout

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// maxPieces is the most separate stretches of the journal in one write.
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

// Drain writes until the queue is empty.
func (o *Outbox) Drain(w Wire) error {
	for {
		o.taken = o.queue.Take(o.taken, takeSize)
		if len(o.taken) == 0 {
			return nil
		}
		if err := o.write(w); err != nil {
			return err
		}
		o.forward(w)
	}
}

func (o *Outbox) write(w Wire) error {
	out := &o.gatherer
	out.wire, out.err = w, nil
	for _, p := range o.taken {
		switch {
		case p.relayTo != nil:
		case p.batch != nil:
			out.addRuns(p.batch, o.feed.Peer)
		default:
			for f := range p.families.All() {
				if p.marker == endOfRIB {
					out.add(route.AppendEndOfRIB(nil, f), 1)
				} else if out.flush(); out.err == nil {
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
		} else if p.batch != nil {
			for _, tap := range taps {
				tap.Sent(p.batch, now)
			}
		}
	}
}

// A gatherer collects the pieces of one write.
type gatherer struct {
	wire   Wire
	pieces [][]byte
	count  int
	err    error
}

// addRuns adds what a batch has for a peer. Runs that lie side by side make one piece.
func (g *gatherer) addRuns(b *Batch, peer Slot) {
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
			g.add(b.bytes[piece.start:piece.end], count)
			piece.start, count = run.bytes.start, 0
		}
		piece.end, count = run.bytes.end, count+int(run.updates)
	}
	g.add(b.bytes[piece.start:piece.end], count)
}

func (g *gatherer) add(messages []byte, count int) {
	if len(messages) == 0 {
		return
	}
	g.pieces, g.count = append(g.pieces, messages), g.count+count
	if len(g.pieces) == maxPieces {
		g.flush()
	}
}

func (g *gatherer) flush() {
	switch vectored, can := g.wire.(vectoredWire); {
	case len(g.pieces) == 0 || g.err != nil:
	case can:
		g.err = vectored.WritePieces(g.pieces, g.count)
	default:
		g.err = g.wire.WriteUpdates(slices.Concat(g.pieces...), g.count)
	}
	clear(g.pieces)
	g.pieces, g.count = g.pieces[:0], 0
}
