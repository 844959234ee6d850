package session

import (
	"net/netip"
	"slices"
	"time"
)

// A Standing is what a peer's next process must know of it, beside the configuration.
type Standing struct {
	Address     netip.Addr
	Disabled    bool
	HeldDown    bool          // by Session.Close, with no end
	IdleUntil   time.Time     // by Session.Close, with one
	KeptRoutes  bool          // its session ended in a way that lets it keep our routes
	RestartTime time.Duration // that it advertised on that session
	LastError   string
}

// CloseForRestart is Close, but sends no NOTIFICATION that could make a peer drop our
// routes (RFC 4724 §4.2). It returns the standing of every peer, in order of address.
func (m *Manager) CloseForRestart() (standings []Standing) {
	m.close(func(p *peer) {
		p.retireEnded()
		current := p.linkIn(Established)
		s := Standing{Address: p.address, Disabled: p.disabled, HeldDown: p.heldDown, IdleUntil: p.idleUntil, LastError: p.lastError}
		switch {
		case current == nil:
		case current.session.Restart.Enabled:
			s.KeptRoutes, s.RestartTime = true, current.session.Restart.Time
		default:
			current.end(sending(administrative(CeaseReset, "the route server is restarting"), ""))
		}
		if p.configured {
			standings = append(standings, s)
		}
		p.endAll(&ending{kind: LocalClose, event: eventManualStop, detail: "closed for a graceful restart"})
	})
	slices.SortFunc(standings, func(a, b Standing) int { return a.Address.Compare(b.Address) })
	return standings
}

// Resume gives a peer the standing that it had in the last process. It must precede the
// first Configure, so that a peer which is kept down never gets a connection.
func (m *Manager) Resume(s Standing) {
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
