package engine

import (
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A Controller carries out an operator's commands. An address must be that of a configured peer.
type Controller struct{ engine *Engine }

// Control returns the engine's controller.
func (e *Engine) Control() Controller { return Controller{e} }

// Disable drops a peer's routes, stale ones too. Its owner ends the session.
func (c Controller) Disable(address netip.Addr) {
	p, s := c.engine.peers[address], &c.engine.startup
	if p.session != nil {
		p.session.detach()
	}
	p.closeSource()
	s.awaited = slices.DeleteFunc(s.awaited, func(a AwaitedPeer) bool { return a.Address == address })
}

// SoftReset repeats the routes of an established session (RFC 2918), or says why it cannot.
func (c Controller) SoftReset(address netip.Addr, d Direction) (refusal string) {
	session := c.engine.peers[address].session
	switch {
	case session == nil || session.closing:
		return "is not established"
	case d&In != 0 && !session.RouteRefresh:
		return "has no route refresh capability"
	}
	for f := range session.Families.All() {
		if d&In != 0 {
			session.Outbox.RequestRefresh(f)
		}
		if d&Out != 0 {
			session.Outbox.Refresh(f, session.EnhancedRefresh)
		}
	}
	return ""
}

// Drain adds the GRACEFUL_SHUTDOWN community to all that is sent (RFC 8326), or stops.
func (c Controller) Drain(on bool) {
	change := reconfiguration{engine: c.engine}
	change.applySettings(on)
	change.schedule()
}

// ClearCounters zeroes the counters of a peer, or of all for the zero address.
func (c Controller) ClearCounters(address netip.Addr) {
	e := c.engine
	if p := e.peers[address]; p != nil {
		p.clearCounters()
		p.notify(Notice{Level: Warning, Text: "statistics discontinuity: counters cleared"})
		return
	}
	for _, p := range e.peers {
		p.clearCounters()
	}
	e.discontinuity = e.now
	e.notify(Notice{Level: Warning, Text: "statistics discontinuity: all counters cleared"})
}

// Originate announces a route as our own.
func (c Controller) Originate(r route.NLRI, attrs route.Attrs) {
	c.engine.rib.Announce(c.engine.local, attrs, []route.NLRI{r})
}

// Withdraw takes back an originated route, and reports whether it was there.
func (c Controller) Withdraw(r route.NLRI) bool {
	return c.engine.rib.Withdraw(c.engine.local, []route.NLRI{r}) > 0
}

// WhenSettled calls done once the sweep has applied every change so far.
func (c Controller) WhenSettled(done func()) { c.engine.sweep.add(job{done: done, follows: true}) }

// Stop freezes the routes, so that peers are not sent the withdrawal of each other's routes
// while the sessions end.
func (c Controller) Stop() { c.engine.stopping = true }
