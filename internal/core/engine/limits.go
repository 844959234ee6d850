package engine

import (
	"fmt"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/throttle"
)

func limitsOf(cfg *config.Peer) rib.Limits {
	m := cfg.MaxPrefixes
	if m == nil {
		return rib.Limits{}
	}
	return rib.Limits{
		Accepted: rib.Limit{Total: m.Limit, Families: m.Families, CountsRejected: m.CountRejected},
		WarnOnly: m.Action == config.LimitWarn,
		Received: rib.Limit{Total: m.Received},
	}
}

// A limiter acts on the limits that sources pass.
type limiter struct {
	engine *Engine
	// overLimit are the sessions to close, once the table is done with their routes.
	overLimit []excess
	localLog  throttle.Throttle
}

type excess struct {
	rib.Excess
	session *Session
}

var excessLogRate = throttle.Rate{Lines: 1, Window: time.Minute}

var boundNames = [...]string{
	rib.AcceptedBound:  "max-prefixes",
	rib.ReceivedBound:  "max-prefixes.received",
	rib.LicenseBound:   "license",
	rib.PathBytesBound: "attribute bytes of the paths to one prefix",
	rib.PathsBound:     "paths to one prefix",
}

// note is told of each route that passes a limit.
func (m *limiter) note(src *rib.Source, x rib.Excess) {
	e, log, outcome := m.engine, &m.localLog, "routes are held back until there is room"
	if src.Kind != rib.Local {
		p := e.slots[src.Slot]
		log = &p.excessLog[x.Bound]
		closes := x.Bound != rib.LicenseBound && (x.Bound != rib.AcceptedBound || p.shutsDown())
		switch {
		case closes && x.Bound == rib.AcceptedBound && !p.countIsFinal():
			p.recountDue = true
			return
		case closes && p.session != nil:
			m.add(excess{x, p.session})
			return
		case x.Bound == rib.AcceptedBound && src.Limits.WarnOnly:
			outcome = "routes are accepted all the same"
		}
	}
	if suppressed, allowed := log.Allow(e.now, excessLogRate); allowed {
		notice := excessNotice(x, outcome)
		notice.Peer, notice.Numbers["suppressed"] = src.Address, suppressed
		e.notify(notice)
	}
}

func (m *limiter) add(x excess) {
	if !slices.ContainsFunc(m.overLimit, func(other excess) bool { return other.session == x.session }) {
		m.overLimit = append(m.overLimit, x)
	}
}

func excessNotice(x rib.Excess, outcome string) Notice {
	return Notice{
		Level: Warning, Text: fmt.Sprintf("over the limit of %s: %s", boundNames[x.Bound], outcome),
		Family: &x.Family, Numbers: map[string]int{"limit": x.Limit},
	}
}

func (p *peer) shutsDown() bool {
	return p.config.MaxPrefixes != nil && p.config.MaxPrefixes.Action == config.LimitShutdown
}

// countIsFinal reports whether all of a peer's routes have passed through the policy and the VRPs that
// will decide them. Until then, max-prefixes only holds routes back.
func (p *peer) countIsFinal() bool {
	e := p.engine
	if p.source.Reimporting() {
		return false
	}
	if e.config.RPKI == nil || !p.importer.chain.ReadsValidity() || p.source.Limits.Accepted.CountsRejected {
		return true
	}
	return e.vrps != nil && !e.startup.vrps.pending() && !e.sweep.revalidating()
}

func (m *limiter) recountDue() {
	for _, p := range m.engine.slots {
		if p != nil && p.recountDue {
			p.recount()
		}
	}
}

// recount applies max-prefixes to the count that a peer has ended with, once it is final.
func (p *peer) recount() {
	applies := p.session != nil && !p.session.closing && p.shutsDown()
	p.recountDue = applies && !p.countIsFinal()
	if applies && !p.recountDue {
		p.enforceMaxPrefixes()
	}
}

func (p *peer) enforceMaxPrefixes() {
	if x, over := p.source.Surplus(); over {
		p.engine.limits.add(excess{x, p.session})
		p.engine.limits.enforce()
	}
}

// enforce ends the sessions that have passed a limit (RFC 4486 §4).
func (m *limiter) enforce() {
	for _, x := range m.overLimit {
		if x.session.closing {
			continue
		}
		p, idleFor := x.session.peer, time.Duration(-1)
		if limits := p.config.MaxPrefixes; limits != nil && limits.Restart > 0 {
			idleFor = limits.Restart
		}
		p.notify(excessNotice(x.Excess, "closing the session"))
		x.session.close(Close{Cause: OverLimit, Family: x.Family, Limit: x.Limit, IdleFor: idleFor})
	}
	m.overLimit = nil
}
