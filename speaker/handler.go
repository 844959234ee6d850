package speaker

import (
	"encoding/binary"
	"time"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// handler is the speaker as the sessions see it.
type handler Speaker

// await runs an event that has Run, and waits for it.
func (h *handler) await(ev engine.Event) {
	run, done := ev.Run, make(chan struct{})
	ev.Run = func(e *engine.Engine) { run(e); close(done) }
	h.events <- ev
	<-done
}

func (h *handler) Up(s *session.Session) {
	r := &running{socket: s}
	var refusal engine.CloseCause
	// A new session has no input yet, and its first route need not wait for others' tables.
	h.await(engine.Event{Early: true, Run: func(e *engine.Engine) {
		r.Session, refusal = e.Up(&s.Negotiated)
		if r.Session != nil {
			h.owners[r.Session] = s
			h.running.Store(s, r) // before the first write, which Mirror may be told of
			r.Outbox.OnReady(func() { h.writers.add(r) })
		}
	}})
	if r.Session == nil {
		s.Close(ceaseOf(engine.Close{Cause: refusal}), 0)
	}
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
	r.stopWriting()
	h.running.Delete(s)
	h.await(engine.Event{Run: func(e *engine.Engine) {
		e.RecordEnding(r.Session, why.Text)
		e.Down(r.Session, endingOf(why))
		delete(h.owners, r.Session)
	}})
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
