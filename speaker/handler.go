package speaker

import (
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// handler is the speaker as the sessions see it.
type handler Speaker

// running is a session that the tables know, and its writer.
type running struct {
	*link
	written chan struct{}
}

func (h *handler) await(f func(*engine)) {
	done := make(chan struct{})
	h.events <- event{run: func(e *engine) { f(e); close(done) }}
	<-done
}

func (h *handler) Up(s *session.Session) {
	r := &running{written: make(chan struct{})}
	h.await(func(e *engine) { r.link = e.up(&s.Negotiated, s) })
	if r.link == nil {
		return
	}
	h.links.Store(s, r)
	go func() {
		defer close(r.written)
		for r.outbox.Drain(wire{s}) == nil {
			select {
			case <-r.outbox.Ready():
			case <-s.Done():
				return
			}
		}
	}()
}

func (h *handler) find(s *session.Session) *running {
	found, _ := h.links.Load(s)
	r, _ := found.(*running)
	return r
}

func (h *handler) Receive(s *session.Session, in *session.Input) {
	if r := h.find(s); r != nil {
		h.events <- event{link: r.link, input: in}
	} else {
		in.Release()
	}
}

func (h *handler) Down(s *session.Session, why session.Reason) {
	r := h.find(s)
	if r == nil {
		return
	}
	// Whatever reached the wire reaches the stations before Peer Down.
	<-r.written
	h.links.Delete(s)
	h.await(func(e *engine) { e.down(r.link, why) })
}

func (h *handler) Mirror(s *session.Session, sent bool, message []byte, errored bool) {
	if r := h.find(s); r != nil {
		r.monitor.Mirror(message, sent, errored, time.Now())
	}
}

// wire is a session as its outbox sees it.
type wire struct{ *session.Session }

func (wire) Now() int64 { return time.Now().UnixMicro() }

func (w wire) WriteRefresh(f route.Family, subtype uint8) error {
	return w.Write(session.AppendRefresh(nil, peering.Refresh{Family: f, Kind: peering.RefreshKind(subtype)}))
}
