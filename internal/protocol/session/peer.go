package session

import (
	"context"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
)

// A peer is one neighbour address, with its connections. Callers of its methods hold the
// manager's lock, unless a method says otherwise.
type peer struct {
	manager *Manager
	address netip.Addr
	log     logrus.FieldLogger

	handlerSlot chan struct{} // held from before Up until after Down
	wake        chan struct{} // tells the dialer to check the peer again

	mirrorIn, mirrorOut atomic.Bool
	sendHoldTime        atomic.Int64
	sent, received      counters
	faults, failures    throttledLog

	// The manager's lock guards the rest.
	settings   settings
	configured bool
	keyError   error // why its TCP MD5 key could not be set on the listeners
	disabled   bool
	heldDown   bool // by a Session.Close without a time limit
	idleUntil  time.Time
	resumed    *PeerState    // from the last process, until the peer is configured
	keptRoutes bool          // it kept our routes when the last process ended
	conns      []*connection // oldest first
	tasks      int

	hasDialer  bool
	cancelDial context.CancelFunc // set while a dial is under way
	redialAt   time.Time
	backoff    time.Duration

	logged          State
	since           time.Time
	lastOpen        []byte // the peer's, on the latest established session
	flaps           int
	lastError       string
	shutdownMessage string
}

func newPeer(m *Manager, address netip.Addr) *peer {
	return &peer{
		manager:     m,
		address:     address,
		log:         m.log.WithField("peer", address.String()),
		handlerSlot: make(chan struct{}, 1),
		wake:        make(chan struct{}, 1),
	}
}

// spawn runs f in a goroutine that the manager waits for.
func (p *peer) spawn(f func()) {
	m := p.manager
	p.tasks++
	m.tasks.Go(func() {
		f()
		m.mu.Lock()
		defer m.mu.Unlock()
		p.tasks--
		m.forgetIfUnused(p)
	})
}

func (p *peer) configure(next settings) {
	before := p.settings
	p.settings = next
	p.sendHoldTime.Store(int64(next.sendHoldTime))
	if c := p.connectionIn(Established); c != nil && before.sendHoldTime != next.sendHoldTime {
		c.setKernelSendHold()
	}
	if before.password != next.password || p.keyError != nil {
		p.installKey()
	}
	switch {
	case !p.configured:
		p.configured, p.disabled, p.since = true, next.disabled, time.Now()
		p.flaps, p.shutdownMessage, p.keptRoutes, p.lastOpen = 0, "", false, nil
		p.clearWaits()
		p.resume()
	case next.disabled && !before.disabled:
		p.disabled = true
		p.endAll(hardCeaseCause(CeaseShutdown, ""))
	case before.differs(next):
		e := ceaseCause(CeaseConfigChange)
		e.hard = !before.resumableAs(next)
		p.endAll(e)
		p.redialSoon()
	case next.connectRetry < before.connectRetry:
		p.redialSoon()
	}
	if before.disabled && !next.disabled {
		p.disabled = false
		p.clearWaits()
	}
	if !next.passive && !p.hasDialer {
		p.hasDialer = true
		p.spawn((&machine{peer: p, dials: true}).run)
	}
	p.changed()
}

func (p *peer) deconfigure() {
	if !p.configured {
		return
	}
	e := hardCeaseCause(CeaseDeconfigured, "")
	e.kind = Deconfigured
	p.endAll(e)
	hadKey := p.settings.password.IsSet()
	p.configured, p.settings.password = false, config.Secret{}
	if hadKey {
		p.installKey()
	}
	p.changed()
}

// clearWaits cancels every idle time and backoff. A disabled peer stays disabled.
func (p *peer) clearWaits() {
	p.processClosed()
	p.heldDown, p.idleUntil = false, time.Time{}
	p.redialSoon()
	p.changed()
}

// endAll ends every connection, and any attempt to connect.
func (p *peer) endAll(e *closeCause) {
	if p.cancelDial != nil {
		p.cancelDial()
	}
	for _, c := range p.conns {
		c.end(e)
	}
	p.processClosed()
}

// processClosed updates the peer for connections that have ended. A connection can end
// without the lock, so call this before any decision that depends on the connections.
func (p *peer) processClosed() {
	for _, c := range p.conns {
		e := c.cause.Load()
		if e == nil || c.state == Idle {
			continue
		}
		if c.state == Established {
			now := time.Now()
			if now.Sub(p.since) > stableAfter {
				p.backoff = 0
			}
			p.flaps++
			p.since, p.heldDown, p.idleUntil = now, e.idleFor < 0, now.Add(max(e.idleFor, 0))
			p.redialLater()
		}
		c.state = Idle
	}
}

// keptDown reports whether all connections with the peer must be refused at this moment.
func (p *peer) keptDown() bool {
	return !p.configured || p.manager.closed || p.disabled || p.heldDown || time.Now().Before(p.idleUntil)
}

// connectionIn returns the connection in that state, if there is one.
func (p *peer) connectionIn(state State) *connection {
	if i := slices.IndexFunc(p.conns, func(c *connection) bool { return c.state == state }); i >= 0 {
		return p.conns[i]
	}
	return nil
}

func (p *peer) state() State {
	p.processClosed()
	if p.keptDown() {
		return Idle
	}
	for state := Established; state >= OpenSent; state-- {
		if p.connectionIn(state) != nil {
			return state
		}
	}
	if p.cancelDial != nil {
		return Connect
	}
	return Active
}

// changed logs a change of state, and wakes the dialer.
func (p *peer) changed() {
	if state := p.state(); state != p.logged {
		p.log.WithFields(logrus.Fields{"from": p.logged.String(), "to": state.String()}).Debug("BGP state changed")
		p.logged = state
	}
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// failed records why a session did not come up. A cause that repeats is logged once.
func (p *peer) failed(cause string) {
	if cause == p.lastError {
		return
	}
	p.lastError = cause
	if log := p.failures.allow(p.log, time.Now()); log != nil {
		log.WithField("reason", cause).Warn("BGP session did not come up")
	}
}
