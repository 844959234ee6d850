// Package session runs the BGP state machine of RFC 4271 over TCP for every
// configured peer: it listens, dials, negotiates, keeps the timers, and scans
// what arrives. A [Handler] gets each established [Session] and its input, and
// writes to it. The package holds no routes and decides nothing about them; for
// graceful restart it only says what was agreed and whether an ending allows it.
//
// Each connection has one goroutine, which walks the states and then reads. An
// established one has a second, for keepalives and the last NOTIFICATION, and a
// peer that we dial has one for that. The [Manager] waits for them all.
package session

import (
	"net/netip"
	"sync"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Manager owns the listeners and all connections. Any goroutine may call its
// methods, and none but Close waits for a peer or for the handler.
type Manager struct {
	handler   Handler
	log       logrus.FieldLogger
	scan      func(*route.Scanner, []byte, *route.Batch) error // tests make it panic
	bulkSlots chan struct{}
	refusals  throttledLog
	tasks     sync.WaitGroup

	// mu also guards each peer's state. No read, write or handler call of an
	// established session takes it.
	mu         sync.Mutex
	peers      map[netip.Addr]*peer
	listeners  []*listener
	restarting bool
	closed     bool
}

// NewManager returns a manager with no listeners and no peers.
func NewManager(h Handler, log logrus.FieldLogger) *Manager {
	return &Manager{
		handler:   h,
		log:       log,
		scan:      (*route.Scanner).Scan,
		bulkSlots: make(chan struct{}, maxBulkInputs),
		peers:     make(map[netip.Addr]*peer),
	}
}

// Configure makes the peers those of cfg. It ends the sessions of peers that are
// gone, and of those that [ResetFor] names. It leaves the listeners to
// [Manager.Listen], which should come first so that we dial from their address.
func (m *Manager) Configure(cfg *config.Config) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return
	}
	wanted := make(map[netip.Addr]*config.Peer, len(cfg.Peers))
	for i := range cfg.Peers {
		wanted[cfg.Peers[i].Address] = &cfg.Peers[i]
	}
	for address, p := range m.peers {
		if wanted[address] == nil {
			p.deconfigure()
			m.forgetIfUnused(p)
		}
	}
	for i := range cfg.Peers {
		m.peerAt(cfg.Peers[i].Address).configure(settingsOf(cfg, &cfg.Peers[i]))
	}
}

// peerAt returns the record of an address, which it makes if there is none.
func (m *Manager) peerAt(address netip.Addr) *peer {
	p := m.peers[address]
	if p == nil {
		p = newPeer(m, address)
		m.peers[address] = p
	}
	return p
}

// forgetIfUnused drops a removed peer once its goroutines are gone. Until then,
// adding the address again finds the same record, and so waits for its Down.
func (m *Manager) forgetIfUnused(p *peer) {
	if !p.configured && p.tasks == 0 {
		delete(m.peers, p.address)
	}
}

// withPeer calls f under the lock if the address is a configured peer's.
func (m *Manager) withPeer(address netip.Addr, f func(*peer)) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.peers[address.Unmap()]
	if p == nil || !p.configured {
		return false
	}
	f(p)
	return true
}

// Disable ends a peer's session with an administrative shutdown that carries
// message, and keeps it down. It has no effect on an unknown address.
func (m *Manager) Disable(address netip.Addr, message string) {
	m.withPeer(address, func(p *peer) {
		p.disabled = true
		p.endAll(lastingCease(CeaseShutdown, message))
		p.changed()
	})
}

// Enable lets a peer come up, whatever was keeping it down.
func (m *Manager) Enable(address netip.Addr) {
	m.withPeer(address, func(p *peer) {
		p.disabled = false
		p.release()
	})
}

// Reset ends a peer's session with an administrative reset that carries message,
// and lifts the wait of a [Session.Close]. A disabled peer stays disabled.
func (m *Manager) Reset(address netip.Addr, message string) {
	m.withPeer(address, func(p *peer) {
		p.endAll(lastingCease(CeaseReset, message))
		p.release()
	})
}

func lastingCease(subcode uint8, message string) *ending {
	e := sending(administrative(subcode, message), "")
	e.hard = true
	return e
}

// SetRestarting sets the R and F bits of the OPENs sent from now on (RFC 4724
// §4.1). A peer that has had a session with us gets the F bits regardless, since
// its routes are all still here (RFC 8538 §4).
func (m *Manager) SetRestarting(restarting bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.restarting = restarting
}

// SetMirroring says which of a peer's messages go to Handler.Mirror, on this
// session and later ones. It may precede the Configure that adds the peer.
func (m *Manager) SetMirroring(address netip.Addr, in, out bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.peerAt(address.Unmap())
	p.mirrorIn.Store(in)
	p.mirrorOut.Store(out)
}

// Close stops listening, sends every peer an administrative shutdown, and
// returns after the last Down. That is never a Hard Reset, so peers may keep our
// routes while we restart. A peer that does not read delays it by a second.
// The handler must go on returning from its calls.
func (m *Manager) Close() {
	m.close(func(p *peer) { p.endAll(ceasing(CeaseShutdown)) })
}

// close calls end for each peer, under the lock.
func (m *Manager) close(end func(*peer)) {
	m.mu.Lock()
	m.closed = true
	closeListeners(m.listeners)
	m.listeners = nil
	for _, p := range m.peers {
		end(p)
		p.changed()
	}
	m.mu.Unlock()
	m.tasks.Wait()
	m.refusals.flush(m.log, "Refused more BGP connections")
}
