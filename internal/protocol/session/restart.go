package session

import (
	"net/netip"
	"slices"
	"time"
)

// A PeerState is the state of a peer that the next process needs after a restart, in
// addition to the configuration.
type PeerState struct {
	Address     netip.Addr
	Disabled    bool
	HeldDown    bool          // by a Session.Close without a time limit
	IdleUntil   time.Time     // by a Session.Close with a time limit
	KeptRoutes  bool          // its session ended in a way that lets it keep our routes
	RestartTime time.Duration // the restart time that it advertised on that session
	LastError   string
}

// CloseForRestart is like Close, but sends no NOTIFICATION that could make a peer drop our
// routes (RFC 4724 §4.2). It returns the state of every peer, in order of address.
func (m *Manager) CloseForRestart() (states []PeerState) {
	m.close(func(p *peer) {
		p.processClosed()
		current := p.connectionIn(Established)
		s := PeerState{Address: p.address, Disabled: p.disabled, HeldDown: p.heldDown, IdleUntil: p.idleUntil, LastError: p.lastError}
		switch {
		case current == nil:
		case current.session.Restart.Enabled:
			s.KeptRoutes, s.RestartTime = true, current.session.Restart.Time
		default:
			current.end(sendCause(administrative(CeaseReset, "the route server is restarting"), ""))
		}
		if p.configured {
			states = append(states, s)
		}
		p.endAll(&closeCause{kind: LocalClose, event: eventManualStop, detail: "closed for a graceful restart"})
	})
	slices.SortFunc(states, func(a, b PeerState) int { return a.Address.Compare(b.Address) })
	return states
}

// Resume gives a peer the state that it had in the last process. Call it before the first
// Configure, so that a peer which is kept down never gets a connection.
func (m *Manager) Resume(s PeerState) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.peerAt(s.Address).resumed = &s
}

func (p *peer) resume() {
	if s := p.resumed; s != nil {
		p.disabled, p.heldDown, p.idleUntil = s.Disabled, s.HeldDown, s.IdleUntil
		p.keptRoutes, p.lastError, p.resumed = s.KeptRoutes, s.LastError, nil
	}
}
