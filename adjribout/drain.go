package adjribout

import (
	"sync"

	"github.com/ribglass/ribglass/internal/route"
)

const (
	writeSize = 64 << 10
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

// Idle sessions hold no buffer.
var buffers = sync.Pool{New: func() any { return new([writeSize]byte) }}

// Drain writes until the queue is empty.
func (o *Outbox) Drain(w Wire) error {
	buffer, _ := buffers.Get().(*[writeSize]byte)
	defer buffers.Put(buffer)
	for {
		if o.taken = o.queue.Take(o.taken, takeSize); len(o.taken) == 0 {
			return nil
		}
		if err := o.write(w, buffer[:0]); err != nil {
			return err
		}
		o.forward(w)
	}
}

func (o *Outbox) write(w Wire, buffer []byte) error {
	out := coalescer{wire: w, buffer: buffer}
	for _, p := range o.taken {
		switch {
		case p.relayTo != nil:
		case p.batch != nil:
			for i := range p.batch.Runs {
				if run := &p.batch.Runs[i]; p.batch.SentTo(run, o.feed.Peer) {
					out.add(p.batch.Updates(run), int(run.updates))
				}
			}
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

// A coalescer gathers short runs into one write, and writes long ones from the journal.
type coalescer struct {
	wire   Wire
	buffer []byte
	count  int
	err    error
}

func (c *coalescer) add(messages []byte, count int) {
	if len(c.buffer)+len(messages) > cap(c.buffer) {
		c.flush()
	}
	if len(messages) < cap(c.buffer) {
		c.buffer, c.count = append(c.buffer, messages...), c.count+count
	} else if c.err == nil {
		c.err = c.wire.WriteUpdates(messages, count)
	}
}

func (c *coalescer) flush() {
	if len(c.buffer) > 0 && c.err == nil {
		c.err = c.wire.WriteUpdates(c.buffer, c.count)
	}
	c.buffer, c.count = c.buffer[:0], 0
}
