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
	ended     route.Families // End-of-RIB has come, or is assumed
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
	if p.counted {
		p.discontinuity = e.now // RFC 9972 §5
		p.notify(Notice{Text: "statistics discontinuity: the counters start again with the session"})
	}
	p.counted = true
	predicted := p.latest == nil
	p.latest, p.source.Watched, p.source.Counters = s, true, rib.Counters{}
	session := &Session{Negotiated: s, engine: e, peer: p, lastInput: e.now}
	session.Outbox = e.journal.Open(p.slot, s.Families, s.AddPathOut, s.TwoOctetAS)
	session.Monitored = &journal.Peer{
		Slot: p.slot, Outbox: session.Outbox, Config: p.config,
		Local: s.Local, Remote: s.Remote, ASN: s.ASN, RouterID: s.RouterID,
		SentOpen: s.SentOpen, ReceivedOpen: s.ReceivedOpen, Established: s.Established,
		Families: s.Families, AddPathIn: s.AddPathIn, AddPathOut: s.AddPathOut, TwoOctetAS: s.TwoOctetAS,
	}
	p.session = session
	p.recordStanding()
	e.monitor.PeerUp(session.Monitored)

	c := reconfiguration{engine: e}
	c.applyImport(p)
	c.applyExport(p)
	if predicted {
		c.reportFirstTable(p)
	}
	c.learnFrom(s)
	c.schedule()
	p.startIfReady()
	return session, 0
}

// An Ending says how a session ended.
type Ending struct {
	Reason   byte   // of Peer Down (RFC 7854 §4.9)
	Data     []byte // likewise
	Graceful bool   // RFC 4724 or RFC 8538 lets us keep the peer's routes
}

// Down ends a session.
func (e *Engine) Down(session *Session, how Ending) {
	p := session.peer
	session.detach()
	e.monitor.PeerDown(session.Monitored, how.Reason, how.Data)
	p.session = nil
	p.recordStanding()
	switch {
	case p.source == nil || e.stopping:
	case how.Graceful && p.config.GracefulRestart != nil:
		p.keepStale(session.Negotiated)
	default:
		p.closeSource()
	}
	p.freeSlot()
}

// close asks for the session to be ended from our side. Its routes go at once, unless the
// Cease is a graceful one (RFC 8538 §4).
func (s *Session) close(c Close) {
	c.Session = s
	s.engine.output.Closes = append(s.engine.output.Closes, c)
	s.detach()
	if c.Cause == OverLimit || !s.Restart.SurvivesCease() {
		s.peer.closeSource()
	}
}

// detach stops the exchange of routes.
func (s *Session) detach() {
	if !s.closing {
		s.closing = true
		s.peer.recordStanding()
		s.Outbox.Close()
		s.peer.source.Watched = false
	}
}
