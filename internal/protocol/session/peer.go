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

// A peer is one neighbour address, with its connections. Its methods need the
// manager's lock, unless they say otherwise.
type peer struct {
	manager *Manager
	address netip.Addr
	log     logrus.FieldLogger

	turn chan struct{} // held from before Up until after Down
	wake chan struct{} // tells the dialler to look at the peer again

	mirrorIn, mirrorOut atomic.Bool
	sendHoldTime        atomic.Int64
	sent, received      counters
	faults, failures    throttledLog

	// The manager's lock guards the rest.
	settings   settings
	configured bool
	keyError   error // why the listeners lack its TCP MD5 key
	disabled   bool
	heldDown   bool // by Session.Close, with no end
	idleUntil  time.Time
	resumed    *Standing // from the last process, until the peer is configured
	keptRoutes bool      // it kept our routes when the last process ended
	links      []*link   // oldest first
	tasks      int

	hasDialler bool
	cancelDial context.CancelFunc // set while a dial is under way
	redialAt   time.Time
	backoff    time.Duration

	logged          State
	since           time.Time
	flaps           int
	lastError       string
	shutdownMessage string
}

func newPeer(m *Manager, address netip.Addr) *peer {
	return &peer{
		manager: m,
		address: address,
		log:     m.log.WithField("peer", address.String()),
		turn:    make(chan struct{}, 1),
		wake:    make(chan struct{}, 1),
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
	if l := p.linkIn(Established); l != nil && before.sendHoldTime != next.sendHoldTime {
		l.watchSendQueue()
	}
	if before.password != next.password || p.keyError != nil {
		p.installKey()
	}
	switch {
	case !p.configured:
		p.configured, p.disabled, p.since = true, next.disabled, time.Now()
		p.flaps, p.shutdownMessage, p.keptRoutes = 0, "", false
		p.release()
		p.resume()
	case next.disabled && !before.disabled:
		p.disabled = true
		p.endAll(lastingCease(CeaseShutdown, ""))
	case before.differs(next):
		e := ceasing(CeaseConfigChange)
		e.hard = !before.resumableAs(next)
		p.endAll(e)
		p.redialSoon()
	case next.connectRetry < before.connectRetry:
		p.redialSoon()
	}
	if before.disabled && !next.disabled {
		p.disabled = false
		p.release()
	}
	if !next.passive && !p.hasDialler {
		p.hasDialler = true
		p.spawn((&machine{peer: p, dials: true}).run)
	}
	p.changed()
}

func (p *peer) deconfigure() {
	if !p.configured {
		return
	}
	e := lastingCease(CeaseDeconfigured, "")
	e.kind = Deconfigured
	p.endAll(e)
	hadKey := p.settings.password.IsSet()
	p.configured, p.settings.password = false, config.Secret{}
	if hadKey {
		p.installKey()
	}
	p.changed()
}

// release lifts every wait, short of the peer being disabled.
func (p *peer) release() {
	p.retireEnded()
	p.heldDown, p.idleUntil = false, time.Time{}
	p.redialSoon()
	p.changed()
}

// endAll ends every connection, and any attempt at one.
func (p *peer) endAll(e *ending) {
	if p.cancelDial != nil {
		p.cancelDial()
	}
	for _, l := range p.links {
		l.end(e)
	}
	p.retireEnded()
}

// retireEnded takes note of the links that have ended. Ending takes no lock, so
// whoever decides anything from the links calls this first.
func (p *peer) retireEnded() {
	for _, l := range p.links {
		e := l.ending.Load()
		if e == nil || l.state == Idle {
			continue
		}
		if l.state == Established {
			now := time.Now()
			if now.Sub(p.since) > stableAfter {
				p.backoff = 0
			}
			p.flaps++
			p.since, p.heldDown, p.idleUntil = now, e.idleFor < 0, now.Add(max(e.idleFor, 0))
			p.redialLater()
		}
		l.state = Idle
	}
}

// keptDown reports whether the peer may have no connection at all just now.
func (p *peer) keptDown() bool {
	return !p.configured || p.manager.closed || p.disabled || p.heldDown || time.Now().Before(p.idleUntil)
}

// linkIn returns the connection in that state, if there is one.
func (p *peer) linkIn(state State) *link {
	if i := slices.IndexFunc(p.links, func(l *link) bool { return l.state == state }); i >= 0 {
		return p.links[i]
	}
	return nil
}

func (p *peer) state() State {
	p.retireEnded()
	if p.keptDown() {
		return Idle
	}
	for state := Established; state >= OpenSent; state-- {
		if p.linkIn(state) != nil {
			return state
		}
	}
	if p.cancelDial != nil {
		return Connect
	}
	return Active
}

// changed logs a change of state, and has the dialler reconsider.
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

// failed records why no session came about. A cause that repeats is logged once.
func (p *peer) failed(cause string) {
	if cause == p.lastError {
		return
	}
	p.lastError = cause
	if log := p.failures.allow(p.log, time.Now()); log != nil {
		log.WithField("reason", cause).Warn("BGP session did not come up")
	}
}
