package speaker

import (
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

// startup holds back every peer's first table until it would be right: until we have
// heard from the peers that kept our routes (RFC 4724 §4.1), and have the VRPs
// without which an invalid route would pass.
type startup struct {
	deferUntil time.Time // zero once the deferral is over
	awaited    []awaitedPeer
	vrps       vrpWait

	setRestarting func(bool)
}

func (s *startup) holding() bool { return !s.deferUntil.IsZero() || s.vrps.pending() }

func (e *engine) beginStartup(cfg *config.Config, caches func() []rpki.CacheStatus, setRestarting func(bool)) {
	e.beginStartupAwaiting(cfg, awaitedPeers(cfg, e.now), caches, setRestarting)
}

func (e *engine) beginStartupAwaiting(cfg *config.Config, awaited []awaitedPeer, caches func() []rpki.CacheStatus, setRestarting func(bool)) {
	e.startup = startup{awaited: awaited, vrps: newVRPWait(cfg, e.now, caches), setRestarting: setRestarting}
	if len(awaited) > 0 {
		e.log.WithField("peers", len(awaited)).Info("restarting: sending no routes until these peers have sent theirs")
		e.startup.deferUntil, e.bmp.Converging = e.now.Add(cfg.SelectionDeferral), true
		setRestarting(true)
	}
}

func (e *engine) checkStartup() {
	s := &e.startup
	if !s.holding() {
		return
	}
	e.checkVRPWait()
	if !s.deferUntil.IsZero() && (e.now.After(s.deferUntil) || !e.awaitsPeers()) {
		e.log.Info("selection deferral is over")
		s.deferUntil, e.bmp.Converging = time.Time{}, false
		s.setRestarting(false)
	}
	for l := range e.links() {
		e.startIfReady(l.peer)
	}
}
