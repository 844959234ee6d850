package speaker

import (
	"context"
	"time"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/session"
)

const (
	// maxEvents is the room for sessions' input. A session that finds none waits,
	// and TCP slows its peer.
	maxEvents = 256
	// maxBatch is the routes after which a batch takes in no more input.
	maxBatch     = 16 << 10
	tickInterval = 100 * time.Millisecond
)

// An event is a session's input, or work that must keep its place among inputs.
type event struct {
	link  *link
	input *session.Input
	run   func(*engine)
}

type call struct {
	run  func(*engine)
	done chan struct{}
}

// do runs f on the table's goroutine between batches, and waits for it. f must be brief.
func (s *Speaker) do(ctx context.Context, f func(*engine)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	c := call{f, make(chan struct{})}
	select {
	case s.calls <- c:
		<-c.done
		return nil
	case <-s.stopped:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

var always = func() chan struct{} { c := make(chan struct{}); close(c); return c }()

// loop takes turns between whatever has arrived and a slice of background work.
func (s *Speaker) loop(ctx context.Context) {
	defer close(s.stopped)
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	e := s.engine
	for more := true; ; more = e.work() {
		wakeups := s.wakeups
		if more {
			wakeups = always
		}
		// A waiting route never loses the toss against background work.
		if len(s.events) > 0 {
			s.take(<-s.events)
			wakeups = always
		}
		select {
		case ev := <-s.events:
			s.take(ev)
		case c := <-s.calls:
			e.setTime(time.Now())
			c.run(e)
			e.flush()
			close(c.done)
		case <-ticker.C:
			e.setTime(time.Now())
			e.tick()
		case <-wakeups:
			e.setTime(time.Now())
		case <-ctx.Done():
			return
		}
	}
}

// take makes one batch of the input that is waiting: a single UPDATE when idle, and
// more under load. No timer delays a route.
func (s *Speaker) take(ev event) {
	e := s.engine
	e.setTime(time.Now())
	defer e.flush()
	for routes := 0; ; ev = <-s.events {
		if ev.run != nil {
			e.flush()
			ev.run(e)
			return
		}
		routes += 1 + e.receive(ev.link, &ev.input.Batch, ev.input.Refresh)
		ev.input.Release()
		if routes >= maxBatch || len(s.events) == 0 {
			return
		}
	}
}

// host is the speaker as bmpexport sees it.
type host Speaker

func (h *host) Do(ctx context.Context, f func()) error {
	return (*Speaker)(h).do(ctx, func(*engine) { f() })
}

func (h *host) Wake() {
	select {
	case h.wakeups <- struct{}{}:
	default:
	}
}

func (h *host) Read(p *bmpexport.Peer, into *bmpexport.Readings) { h.engine.read(p, into) }
