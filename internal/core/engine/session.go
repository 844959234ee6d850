package engine

import (
	"time"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Session is an established session.
type Session struct {
	*peering.Negotiated
	engine    *Engine
	peer      *peer
	Outbox    *journal.Outbox
	Monitored *journal.Peer

	// closing is set once the tables no longer use it, and only Peer Down is left.
	closing   bool
	lastInput time.Time
	ended     route.Families // End-of-RIB has come, or is presumed
	purges    int            // sweeps that are removing its stale routes
	requests  refreshRequests

	withdrawnUpdates, withdrawnPrefixes, duplicateUpdates uint64
	overflows                                             uint64
}

// Up starts exchanging routes with a session. It returns nil, and the cause, for one that
// must be closed instead.
func (e *Engine) Up(s *peering.Negotiated) (*Session, CloseCause) {
	p := e.peers[s.Address]
	if p == nil || p.config.ASN != s.ASN {
		// The configuration changed as it came up.
		return nil, ConfigChange
	}
	if p.source != nil {
		p.resumeStale(s)
	}
	if p.source == nil {
		src := &rib.Source{Slot: p.slot, Kind: sourceKinds[p.config.Type], Address: s.Address, RouterID: idOf(s.RouterID)}
		if !e.rib.AddSource(src) {
			return nil, OutOfResources
		}
		p.source = src
	}
	p.latest, p.source.Watched, p.source.Counters = s, true, rib.Counters{}
	l := &Session{Negotiated: s, engine: e, peer: p, lastInput: e.now}
	l.Outbox = e.journal.Open(p.slot, s.Families, s.AddPathOut, s.TwoOctetAS)
	l.Monitored = &journal.Peer{
		Slot: p.slot, Outbox: l.Outbox, Config: p.config,
		Local: s.Local, Remote: s.Remote, ASN: s.ASN, RouterID: s.RouterID,
		SentOpen: s.SentOpen, ReceivedOpen: s.ReceivedOpen, Established: s.Established,
		Families: s.Families, AddPathIn: s.AddPathIn, AddPathOut: s.AddPathOut, TwoOctetAS: s.TwoOctetAS,
	}
	p.session = l
	e.monitor.PeerUp(l.Monitored)

	c := reconfiguration{engine: e}
	c.alignImport(p)
	c.alignExport(p)
	c.schedule()
	p.startIfReady()
	return l, 0
}

// An Ending says how a session ended.
type Ending struct {
	Reason   byte   // of Peer Down (RFC 7854 §4.9)
	Data     []byte // likewise
	Graceful bool   // RFC 4724 or RFC 8538 lets us keep the peer's routes
}

// Down ends a session.
func (e *Engine) Down(l *Session, how Ending) {
	p := l.peer
	l.detach()
	e.monitor.PeerDown(l.Monitored, how.Reason, how.Data)
	p.session = nil
	switch {
	case p.source == nil || e.stopping:
	case how.Graceful && p.config.GracefulRestart != nil:
		p.keepStale(l.Negotiated)
	default:
		p.closeSource()
	}
	p.freeSlot()
}

// close asks for the session to be ended from our side. Its routes go at once, unless the
// Cease is a graceful one (RFC 8538 §4).
func (l *Session) close(c Close) {
	c.Session = l
	l.engine.output.Closes = append(l.engine.output.Closes, c)
	l.detach()
	if c.Cause == OverLimit || !l.Restart.SurvivesCease() {
		l.peer.closeSource()
	}
}

// detach stops the exchange of routes.
func (l *Session) detach() {
	if !l.closing {
		l.closing = true
		l.Outbox.Close()
		l.peer.source.Watched = false
	}
}
