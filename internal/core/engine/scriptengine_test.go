package engine

import (
	"context"
	"io"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// A scriptEngine takes the place of the table loop and of the sockets. It is the only
// part of the scripts' driver that touches the engine. It runs in a synctest bubble.
type scriptEngine struct {
	t        *testing.T
	mu       sync.Mutex // the station's goroutine uses the engine too
	engine   *Engine
	sessions map[netip.Addr]*scriptSession
}

func newScriptEngine(t *testing.T) *scriptEngine {
	s := &scriptEngine{t: t, sessions: map[netip.Addr]*scriptSession{}}
	s.engine = silentEngine(time.Now(), s)
	return s
}

func (s *scriptEngine) Do(_ context.Context, f func()) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
	return nil
}

func (s *scriptEngine) Wake() {}

func (s *scriptEngine) Read(p *journal.Peer, into *gauge.Readings) { s.engine.Inspect().Read(p, into) }

// batch runs f as one batch, and lets the station read the result.
func (s *scriptEngine) batch(f func(*Engine)) {
	s.mu.Lock()
	s.engine.SetTime(time.Now())
	f(s.engine)
	s.engine.Flush()
	for _, c := range s.engine.TakeOutput().Closes {
		s.sessions[c.Session.Address].closedWith = &session.Notification{Code: session.Cease, Subcode: uint8(c.Cause)}
	}
	s.mu.Unlock()
	synctest.Wait()
}

func (s *scriptEngine) configure(text string) *config.Config {
	cfg, policies := compileConfig(s.t, ".", text)
	s.batch(func(e *Engine) { e.Configure(cfg, policies) })
	return cfg
}

func (s *scriptEngine) setVRPs(change rpki.Change) {
	s.batch(func(e *Engine) { e.SetVRPs(vrpChangeOf(change)) })
}

// stream writes BMP to w until ctx ends.
func (s *scriptEngine) stream(ctx context.Context, station *config.Station, w io.Writer) {
	_ = exporterOf(s.engine).Stream(ctx, station, w)
}

func (s *scriptEngine) up(negotiated *peering.Negotiated) {
	require.NotContains(s.t, s.sessions, negotiated.Address, "the peer is connected already")
	peer := &scriptSession{}
	s.batch(func(e *Engine) { peer.session, _ = e.Up(negotiated) })
	require.NotNil(s.t, peer.session, "the session was refused")
	s.sessions[negotiated.Address] = peer
}

func (s *scriptEngine) session(address netip.Addr) *scriptSession {
	require.Contains(s.t, s.sessions, address, "the peer is not connected")
	return s.sessions[address]
}

func (s *scriptEngine) receive(address netip.Addr, updates ...route.Update) {
	peer := s.session(address)
	s.batch(func(e *Engine) { e.receive(peer.session, &route.Batch{Updates: updates}, nil) })
}

func (s *scriptEngine) down(address netip.Addr, how Ending) {
	peer := s.session(address)
	delete(s.sessions, address)
	s.batch(func(e *Engine) { e.Down(peer.session, how) })
}

// settle runs the timers and all background work, while every peer reads. A peer's
// reading can make more work, so it takes two idle rounds to be sure.
func (s *scriptEngine) settle() {
	s.batch((*Engine).Tick)
	for idle := 0; idle < 2; idle++ {
		s.batch(func(e *Engine) {
			if e.Work() {
				idle = -1
			}
		})
		for address, peer := range s.sessions {
			if peer.closedWith == nil {
				require.NoError(s.t, peer.session.Outbox.Drain(peer))
				continue
			}
			s.down(address, Ending{Reason: byte(session.SentNotification), Data: notificationMessage(*peer.closedWith)})
			idle = -1
		}
		synctest.Wait()
	}
}

// A scriptSession is a socket that takes everything. What it took shows in adj-out-post.
type scriptSession struct {
	session    *Session
	closedWith *session.Notification
}

func (p *scriptSession) Now() int64                             { return time.Now().UnixMicro() }
func (p *scriptSession) WriteUpdates([]byte, int) error         { return nil }
func (p *scriptSession) WriteRefresh(route.Family, uint8) error { return nil }
