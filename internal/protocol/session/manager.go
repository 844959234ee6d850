// Package session runs the BGP state machine of RFC 4271 over TCP for every configured
// peer. It listens, connects, negotiates, runs the timers, and scans received messages. A
// [Handler] gets each established [Session] and its input, and writes to it. The package
// holds no routes and makes no decision about them. For graceful restart it reports only
// what was negotiated, and whether routes may be kept after a session has ended.
//
// Each connection has one goroutine, which runs the state machine and then reads. An
// established connection has a second one, for keepalives and the last NOTIFICATION. A
// peer that is not passive has one more, which connects to it. The [Manager] waits for
// them all.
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

	// mu also guards each peer's state. An established session never takes it to read, to
	// write or to call the handler.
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

// Configure replaces the peers by those of cfg. It ends the sessions of removed peers, and
// of those for which [ResetFor] says so. It does not change the listeners. Call
// [Manager.Listen] first, so that outgoing connections use the listeners' address.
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

// peerAt returns the record of an address, and creates it if there is none.
func (m *Manager) peerAt(address netip.Addr) *peer {
	p := m.peers[address]
	if p == nil {
		p = newPeer(m, address)
		m.peers[address] = p
	}
	return p
}

// forgetIfUnused deletes a removed peer once its goroutines have ended. Until then, adding
// the address again reuses the record, so a new session waits for the old session's Down.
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
		p.endAll(hardCeaseCause(CeaseShutdown, message))
		p.changed()
	})
}

// Enable lets a peer come up, whatever was keeping it down.
func (m *Manager) Enable(address netip.Addr) {
	m.withPeer(address, func(p *peer) {
		p.disabled = false
		p.clearWaits()
	})
}

// Reset ends a peer's session with an administrative reset that carries message, and
// cancels the idle time of a [Session.Close]. A disabled peer stays disabled.
func (m *Manager) Reset(address netip.Addr, message string) {
	m.withPeer(address, func(p *peer) {
		p.endAll(hardCeaseCause(CeaseReset, message))
		p.clearWaits()
	})
}

func hardCeaseCause(subcode uint8, message string) *closeCause {
	e := sendCause(administrative(subcode, message), "")
	e.hard = true
	return e
}

// SetRestarting sets the R and F bits of the OPENs that are sent from now on
// (RFC 4724 §4.1). A peer that has had a session with us always gets the F bits, because
// we still have all the routes for it (RFC 8538 §4).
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
	m.close(func(p *peer) { p.endAll(ceaseCause(CeaseShutdown)) })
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
