package speaker

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/rpki"
)

// validationWait is the longest that peers wait at start for the first VRPs.
const validationWait = 10 * time.Second

// startup holds back every peer's first table until it would be right: until we have
// heard from the peers that kept our routes (RFC 4724 §4.1), and have the VRPs
// without which an invalid route would pass.
type startup struct {
	deferUntil    time.Time // zero once the deferral is over
	awaited       []netip.Addr
	validateUntil time.Time // zero once that wait is over
	validated     bool

	caches        func() []rpki.CacheStatus
	setRestarting func(bool)
}

func (s *startup) holding() bool { return !s.deferUntil.IsZero() || !s.validateUntil.IsZero() }

func (e *engine) beginStartup(cfg *config.Config, caches func() []rpki.CacheStatus, setRestarting func(bool)) {
	e.startup = startup{caches: caches, setRestarting: setRestarting}
	if cfg.RPKI != nil {
		e.startup.validateUntil = e.now.Add(validationWait)
	}
	if e.startup.awaited = awaitedPeers(cfg, e.now); len(e.startup.awaited) > 0 {
		e.log.WithField("peers", len(e.startup.awaited)).Info("restarting: sending no routes until these peers have sent theirs")
		e.startup.deferUntil, e.bmp.Converging = e.now.Add(cfg.SelectionDeferral), true
		setRestarting(true)
	}
}

func (e *engine) checkStartup() {
	s := &e.startup
	if !s.holding() {
		return
	}
	if !s.validateUntil.IsZero() {
		hopeful := slices.ContainsFunc(s.caches(), func(c rpki.CacheStatus) bool { return c.Error == "" })
		if s.validated || !hopeful || e.now.After(s.validateUntil) {
			if s.validateUntil = (time.Time{}); !s.validated {
				e.log.Warn("no VRPs yet: sending routes without origin validation")
			}
		}
	}
	if !s.deferUntil.IsZero() && (e.now.After(s.deferUntil) || !slices.ContainsFunc(s.awaited, e.awaits)) {
		e.log.Info("selection deferral is over")
		s.deferUntil, e.bmp.Converging = time.Time{}, false
		s.setRestarting(false)
	}
	for l := range e.links() {
		e.startIfReady(l.peer)
	}
}

// awaits reports whether a restarting speaker still waits for a peer's table.
func (e *engine) awaits(address netip.Addr) bool {
	p := e.peers[address]
	if p == nil || p.config.Disabled || p.config.GracefulRestart == nil {
		return false
	}
	l := p.link
	return l == nil || l.Restart.Enabled && !l.Restart.Restarting && l.Families&^l.ended != 0
}
