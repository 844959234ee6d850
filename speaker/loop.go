package speaker

import (
	"context"
	"time"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
)

const (
	// maxEvents is the room for sessions' input. A session that finds none waits,
	// and TCP slows its peer.
	maxEvents = 256
)

type call struct {
	run  func(*engine.Engine)
	done chan struct{}
}

// do runs f on the table's goroutine between batches, and waits for it. f must be brief.
func (s *Speaker) do(ctx context.Context, f func(*engine.Engine)) error {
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

// doer binds do to a context, for the engine's jobs that take several turns.
func (s *Speaker) doer(ctx context.Context) engine.Do {
	return func(f func(*engine.Engine)) error { return s.do(ctx, f) }
}

var always = func() chan struct{} { c := make(chan struct{}); close(c); return c }()

// loop takes turns between whatever has arrived and a slice of background work.
func (s *Speaker) loop(ctx context.Context) {
	defer close(s.stopped)
	ticker := time.NewTicker(engine.TickInterval)
	defer ticker.Stop()
	e := s.engine
	var inputs engine.Scheduler
	poll := func() {
		for range len(s.events) {
			inputs.Add(<-s.events)
		}
	}
	for more := true; ; more = e.Work() {
		s.carryOut(e.TakeOutput())
		inputs.ResumeIfRead(e)
		wakeups := s.wakeups
		if more || inputs.Busy() {
			wakeups = always
		}
		select {
		case ev := <-s.events:
			inputs.Add(ev)
		case c := <-s.calls:
			e.SetTime(time.Now())
			c.run(e)
			e.Flush()
			s.carryOut(e.TakeOutput())
			close(c.done)
		case <-ticker.C:
			e.SetTime(time.Now())
			e.Tick()
			inputs.Resume()
		case <-wakeups:
		case <-ctx.Done():
			return
		}
		// A waiting route always comes before background work.
		e.SetTime(time.Now())
		if inputs.Busy() || len(s.events) > 0 {
			inputs.RunBatch(e, poll)
		}
	}
}

// host is the speaker as bmpexport sees it.
type host Speaker

func (h *host) Do(ctx context.Context, f func()) error {
	return (*Speaker)(h).do(ctx, func(*engine.Engine) { f() })
}

func (h *host) Wake() {
	select {
	case h.wakeups <- struct{}{}:
	default:
	}
}

func (h *host) Read(p *journal.Peer, into *gauge.Readings) { h.engine.Inspect().Read(p, into) }
