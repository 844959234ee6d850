package speaker

import (
	"encoding/binary"
	"time"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// handler is the speaker as the sessions see it.
type handler Speaker

// running is a session that the tables know, and its writer.
type running struct {
	*engine.Session
	written chan struct{}
}

func (h *handler) await(f func(*engine.Engine)) {
	done := make(chan struct{})
	h.events <- engine.Event{Run: func(e *engine.Engine) { f(e); close(done) }}
	<-done
}

func (h *handler) Up(s *session.Session) {
	r := &running{written: make(chan struct{})}
	var refusal engine.CloseCause
	h.await(func(e *engine.Engine) {
		r.Session, refusal = e.Up(&s.Negotiated)
		if r.Session != nil {
			h.owners[r.Session] = s
		}
	})
	if r.Session == nil {
		s.Close(ceaseOf(engine.Close{Cause: refusal}), 0)
		return
	}
	h.running.Store(s, r)
	go func() {
		defer close(r.written)
		for r.Outbox.Drain(wire{s}) == nil {
			select {
			case <-r.Outbox.Ready():
			case <-s.Done():
				return
			}
		}
	}()
}

func (h *handler) find(s *session.Session) *running {
	found, _ := h.running.Load(s)
	r, _ := found.(*running)
	return r
}

func (h *handler) Receive(s *session.Session, in *session.Input) {
	if r := h.find(s); r != nil {
		h.events <- engine.Event{Session: r.Session, Batch: &in.Batch, Refresh: in.Refresh, Buffer: in}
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
	h.running.Delete(s)
	h.await(func(e *engine.Engine) {
		e.RecordEnding(r.Session, why.Text)
		e.Down(r.Session, endingOf(why))
		delete(h.owners, r.Session)
	})
}

func endingOf(why session.Reason) engine.Ending {
	ending := engine.Ending{Reason: byte(why.Kind), Graceful: why.Graceful}
	switch why.Kind {
	case session.LocalClose:
		ending.Data = binary.BigEndian.AppendUint16(nil, why.Event)
	case session.SentNotification, session.ReceivedNotification:
		ending.Data = why.Notification
	}
	return ending
}

func (h *handler) Mirror(s *session.Session, sent bool, message []byte, errored bool) {
	if r := h.find(s); r != nil {
		r.Monitored.Mirror(message, sent, errored, time.Now())
	}
}

// wire is a session as its outbox sees it.
type wire struct{ *session.Session }

func (wire) Now() int64 { return time.Now().UnixMicro() }

func (w wire) WriteRefresh(f route.Family, subtype uint8) error {
	return w.Write(session.AppendRefresh(nil, peering.Refresh{Family: f, Kind: peering.RefreshKind(subtype)}))
}
