package engine

import (
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// staleTime is how long stale routes wait for the End-of-RIB, or the end of an enhanced
// route refresh, of a peer that is up (RFC 8538 §4.1, RFC 7313 §4).
const staleTime = 6 * time.Minute

type stalePhase uint8

const (
	fresh stalePhase = iota
	refreshing
	restarting // RFC 4724
	longLived  // RFC 9494
)

// staleness is the state of one family of a peer's routes.
type staleness struct {
	phase    stalePhase
	deadline time.Time
	// latest bounds the restarting phase, however often the session comes and goes.
	latest    time.Time
	longLived time.Duration // to follow, if the session is still down at the deadline
	repeats   int           // of the beginning of a refresh
}

func (s *staleness) restarting() bool { return s.phase >= restarting }

func earlier(a, b time.Time) time.Time { return slices.MinFunc([]time.Time{a, b}, time.Time.Compare) }

// keepStale keeps the routes of a session that has ended gracefully.
func (p *peer) keepStale(s *peering.Negotiated) {
	e := p.engine
	for f := range route.AllFamilies.All() {
		var restartTime, longLivedTime time.Duration
		if s.Restart.Families.Has(f) {
			restartTime = s.Restart.Time
		}
		if s.Restart.LongLived {
			longLivedTime = min(s.Restart.LongLivedTime[f], p.config.GracefulRestart.LongLived)
		}
		state := &p.stale[f]
		if state.phase == restarting && !s.Restart.Notification && longLivedTime == 0 {
			p.dropStale(f) // those of the restart before (RFC 4724 §4.2)
		}
		p.source.MarkStale(f, true)
		if state.phase == longLived {
			// Its timer runs on (RFC 9494 §4.2).
			e.sweep.add(job{revise: p.source.Region()})
			continue
		}
		if state.phase != restarting {
			state.latest = e.now.Add(restartTime + staleTime)
		}
		state.phase, state.longLived = restarting, longLivedTime
		state.deadline = earlier(e.now.Add(restartTime), state.latest)
	}
	p.expireStale()
	if p.source != nil {
		p.notify(Notice{Text: "keeping the peer's routes while it restarts"})
	}
}

// resumeStale decides which stale routes a new session may keep.
func (p *peer) resumeStale(s *peering.Negotiated) {
	if s.RouterID != p.latest.RouterID || s.AddPathIn != p.latest.AddPathIn || s.Families != p.latest.Families {
		p.closeSource()
		return
	}
	kept := false
	for f := range route.AllFamilies.All() {
		state := &p.stale[f]
		forwarding := s.Restart.LongLivedForwarding.Has(f) || state.phase == restarting && s.Restart.Forwarding.Has(f)
		switch {
		case !state.restarting():
		case !s.Restart.Enabled || !forwarding:
			p.dropStale(f)
		case state.phase == restarting:
			state.deadline, kept = state.latest, true
		default:
			kept = true
		}
	}
	if !kept {
		p.closeSource()
	}
}

func (p *peer) expireStale() {
	e := p.engine
	if p.source == nil {
		return
	}
	waiting := false
	for f := range route.AllFamilies.All() {
		switch state := &p.stale[f]; {
		case state.phase == fresh:
		case e.now.Before(state.deadline):
			waiting = true
		case state.phase == restarting && state.longLived > 0 && p.session == nil:
			*state = staleness{phase: longLived, deadline: e.now.Add(state.longLived)}
			p.source.KeepStale(f)
			e.sweep.add(job{revise: p.source.Region()})
			waiting = true
		default:
			if counts := p.source.Counts(f); counts.Stale+counts.LongLived > 0 {
				p.notify(Notice{Level: Warning, Text: "stale routes have expired", Family: new(f)})
			}
			p.dropStale(f)
		}
	}
	if !waiting && p.session == nil {
		p.closeSource()
	}
}

// dropStale removes what is stale now. Stations hear of the End-of-RIB after that.
func (p *peer) dropStale(f route.Family) {
	src, session := p.source, p.session
	p.stale[f] = staleness{}
	src.DropStale(f)
	if session != nil {
		session.purges++
	}
	p.engine.sweep.add(job{revise: src.Region(), done: func() {
		src.EndRestart(f)
		p.recordStanding()
		if session != nil {
			session.purges--
			session.Monitored.Received = session.Monitored.Received.With(f)
		}
	}})
}

func (s *Session) endOfRIB(f route.Family) {
	if s.ended.Has(f) {
		return
	}
	s.ended = s.ended.With(f)
	if s.peer.stale[f].restarting() {
		s.peer.dropStale(f)
	} else {
		s.Monitored.Received = s.Monitored.Received.With(f)
	}
}
