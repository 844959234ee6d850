package engine

import (
	"cmp"
	"net/netip"
	"slices"
	"time"
)

// An AwaitedPeer is a peer whose table a restarting speaker waits for (RFC 4724 §4.1).
type AwaitedPeer struct {
	Address  netip.Addr
	ReturnBy time.Time
}

// RestartWait is the lesser of the restart times that we and a peer advertise. The
// peer's says how soon it can be back, and after ours it has dropped our routes. Zero
// does not count: a peer that only helps others to restart advertises that.
func RestartWait(ours, theirs time.Duration) time.Duration {
	return min(cmp.Or(ours, theirs), cmp.Or(theirs, ours))
}

// awaitsPeers forgets the peers that are overdue, and reports whether any of the others
// has yet to send its table.
func (s *startup) awaitsPeers() bool {
	e := s.engine
	s.awaited = slices.DeleteFunc(s.awaited, s.isOverdue)
	return slices.ContainsFunc(s.awaited, func(a AwaitedPeer) bool { return tableIsDue(e.peers[a.Address]) })
}

// tableIsDue reports whether a peer has yet to send End-of-RIB, and can be expected to.
func tableIsDue(p *peer) bool {
	if p == nil || p.config.Disabled || p.config.GracefulRestart == nil {
		return false
	}
	session := p.session
	return session == nil || session.Restart.Enabled && !session.Restart.Restarting && session.Families&^session.ended != 0
}

// isOverdue reports, and logs, that a peer has been away or silent for its restart time.
func (s *startup) isOverdue(a AwaitedPeer) bool {
	e := s.engine
	p := e.peers[a.Address]
	if !tableIsDue(p) || e.config.AwaitAbsentPeers {
		return false
	}
	deadline, cause := a.ReturnBy, "it has not returned within its restart time"
	if session := p.session; session != nil {
		deadline = session.lastInput.Add(RestartWait(p.config.GracefulRestart.Time, session.Restart.Time))
		cause = "it has sent no End-of-RIB, and no route for its restart time"
	}
	if e.now.Before(deadline) {
		return false
	}
	p.notify(Notice{Level: Warning, Text: "no longer waiting for the peer: " + cause})
	return true
}
