package speaker

import (
	"context"
	"time"

	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

const (
	// maxEvents is the room for sessions' input. A session that finds none waits,
	// and TCP slows its peer.
	maxEvents    = 256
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
	var inputs scheduler
	poll := func() {
		for range len(s.events) {
			inputs.add(<-s.events)
		}
	}
	for more := true; ; more = e.work() {
		if len(inputs.paused) > 0 && !e.journal.PeersCatchingUp() {
			inputs.resume()
		}
		wakeups := s.wakeups
		if more || inputs.busy() {
			wakeups = always
		}
		select {
		case ev := <-s.events:
			inputs.add(ev)
		case c := <-s.calls:
			e.setTime(time.Now())
			c.run(e)
			e.flush()
			close(c.done)
		case <-ticker.C:
			e.setTime(time.Now())
			e.tick()
			inputs.resume()
		case <-wakeups:
		case <-ctx.Done():
			return
		}
		// A waiting route always comes before background work.
		e.setTime(time.Now())
		if inputs.busy() || len(s.events) > 0 {
			inputs.runBatch(e, poll)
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

func (h *host) Read(p *journal.Peer, into *gauge.Readings) { h.engine.read(p, into) }
