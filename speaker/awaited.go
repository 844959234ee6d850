package speaker

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// An awaitedPeer is a peer whose table a restarting speaker waits for (RFC 4724 §4.1).
type awaitedPeer struct {
	address  netip.Addr
	returnBy time.Time
}

// awaitedPeers returns the peers whose tables a speaker that starts now should wait for.
func awaitedPeers(cfg *config.Config, now time.Time) (awaited []awaitedPeer) {
	if cfg.SelectionDeferral == 0 {
		return nil
	}
	restartTimes, written := readRecord(cfg.StateDir)
	for i := range cfg.Peers {
		p := &cfg.Peers[i]
		ours := p.GracefulRestart
		if ours == nil || p.Disabled {
			continue
		}
		theirs, recorded := restartTimes[p.Address]
		if cfg.AlwaysDefer || recorded && now.Sub(written) < recordAge+ours.Time+ours.LongLived {
			awaited = append(awaited, awaitedPeer{p.Address, now.Add(restartWait(ours.Time, theirs))})
		}
	}
	return awaited
}

// restartWait is the lesser of the restart times that we and a peer advertise. The
// peer's says how soon it can be back, and after ours it has dropped our routes. Zero
// does not count: a peer that only helps others to restart advertises that.
func restartWait(ours, theirs time.Duration) time.Duration {
	return min(cmp.Or(ours, theirs), cmp.Or(theirs, ours))
}

// awaitsPeers forgets the peers that are overdue, and reports whether any of the others
// still owes its table.
func (e *engine) awaitsPeers() bool {
	e.startup.awaited = slices.DeleteFunc(e.startup.awaited, e.givesUpOn)
	return slices.ContainsFunc(e.startup.awaited, func(a awaitedPeer) bool { return owesTable(e.peers[a.address]) })
}

// owesTable reports whether a peer has yet to send End-of-RIB, and can be expected to.
func owesTable(p *peer) bool {
	if p == nil || p.config.Disabled || p.config.GracefulRestart == nil {
		return false
	}
	l := p.link
	return l == nil || l.Restart.Enabled && !l.Restart.Restarting && l.Families&^l.ended != 0
}

// givesUpOn reports, and logs, that a peer has been away or silent for its restart time.
func (e *engine) givesUpOn(a awaitedPeer) bool {
	p := e.peers[a.address]
	if !owesTable(p) || e.config.AwaitAbsentPeers {
		return false
	}
	deadline, cause := a.returnBy, "it has not returned within its restart time"
	if l := p.link; l != nil {
		deadline = l.lastInput.Add(restartWait(p.config.GracefulRestart.Time, l.Restart.Time))
		cause = "it has sent no End-of-RIB, and no route for its restart time"
	}
	if e.now.Before(deadline) {
		return false
	}
	e.logOf(p).Warn("no longer waiting for the peer: " + cause)
	return true
}
