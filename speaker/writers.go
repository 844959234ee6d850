package speaker

import (
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// A writer lets other goroutines run after this much, counting turnBytes for each turn.
const (
	yieldBytes = 1 << 20
	turnBytes  = 16 << 10
)

// running is a session that the tables know.
type running struct {
	*engine.Session
	socket *session.Session
	begun  bool // it has been queued for the writers, whose lock guards this

	writing sync.Mutex
	down    bool // nothing more may be written
}

// stopWriting returns when no writer has the session, and none will take it.
func (r *running) stopWriting() {
	r.writing.Lock()
	defer r.writing.Unlock()
	r.down = true
}

// writers write the sessions' outboxes in turns, with one goroutine for each processor. Waking
// a goroutine for every session would cost almost as much as writing a route to it.
// A writer that must wait for its peer leaves the pool first, so no other peer waits with it.
type writers struct {
	size int

	mu     sync.Mutex
	ready  []*running // each at most once
	active int        // writers in the pool
}

// add queues a session whose outbox has something. Its first routes go before the others'.
func (p *writers) add(r *running) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.begun {
		p.ready = append(p.ready, r)
	} else {
		p.ready, r.begun = slices.Insert(p.ready, 0, r), true
	}
	p.startWriter()
}

func (p *writers) startWriter() {
	if len(p.ready) > 0 && p.active < p.size {
		p.active++
		go (&writer{pool: p}).run()
	}
}

// A writer is one goroutine, and the journal.Wire of the session that it is writing to.
type writer struct {
	pool    *writers
	to      *session.Session
	waiting bool // it has left the pool
	written int
}

func (w *writer) run() {
	for r := w.next(nil); r != nil; {
		if !w.takeTurn(r) {
			r = nil
		}
		if w.written += turnBytes; w.written >= yieldBytes {
			w.written = 0
			runtime.Gosched()
		}
		r = w.next(r)
	}
}

// takeTurn reports whether the session needs another. After an error, Down follows.
func (w *writer) takeTurn(r *running) (more bool) {
	r.writing.Lock()
	defer r.writing.Unlock()
	if r.down {
		return false
	}
	w.to = r.socket
	more, _ = r.Outbox.WriteSome(w)
	return more
}

// next puts an unfinished session at the back, and returns the one in front. After nil, the
// writer ends.
func (w *writer) next(unfinished *running) *running {
	p := w.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if unfinished != nil {
		p.ready = append(p.ready, unfinished)
	}
	if !w.waiting {
		p.active--
	}
	if len(p.ready) == 0 || p.active == p.size {
		return nil
	}
	r := p.ready[0]
	p.ready[0], p.ready = nil, p.ready[1:]
	p.active, w.waiting = p.active+1, false
	return r
}

// WillWait implements session.Waiter.
func (w *writer) WillWait() {
	if w.waiting {
		return
	}
	p := w.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	p.active, w.waiting = p.active-1, true
	p.startWriter()
}

func (w *writer) WritePieces(pieces [][]byte, count int) error {
	for _, piece := range pieces {
		w.written += len(piece)
	}
	return w.to.WritePieces(pieces, count, w)
}

func (w *writer) WriteUpdates(messages []byte, count int) error {
	return w.WritePieces([][]byte{messages}, count)
}

func (w *writer) WriteRefresh(f route.Family, subtype uint8) error {
	w.WillWait()
	return w.to.Write(session.AppendRefresh(nil, peering.Refresh{Family: f, Kind: peering.RefreshKind(subtype)}))
}

func (*writer) Now() int64 { return time.Now().UnixMicro() }
