package engine

import (
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// startup holds back every peer's first table until it would be right: until we have
// heard from the peers that kept our routes (RFC 4724 §4.1), and have the VRPs
// without which an invalid route would pass.
type startup struct {
	engine     *Engine
	deferUntil time.Time // zero once the deferral is over
	awaited    []AwaitedPeer
	vrps       vrpWait
}

// A Start is what the first tables wait for, and what a restart has carried over.
type Start struct {
	Awaited    []AwaitedPeer
	VRPSources func() []VRPSource
	Draining   bool
}

// Begin must come before the first configuration, which is cfg.
func (e *Engine) Begin(cfg *config.Config, start Start) {
	e.settings.Drain = start.Draining
	e.startup.awaited, e.startup.vrps = start.Awaited, newVRPWait(cfg, e.now, start.VRPSources)
	if len(start.Awaited) == 0 {
		return
	}
	e.notify(Notice{Text: "restarting: sending no routes until these peers have sent theirs", Numbers: map[string]int{"peers": len(start.Awaited)}})
	e.startup.deferUntil = e.now.Add(cfg.SelectionDeferral)
	e.monitor.SetConverging(true)
}

func (s *startup) holding() bool { return !s.deferUntil.IsZero() || s.vrps.pending() }

// check ends the waits that are over.
func (s *startup) check() {
	if !s.holding() {
		return
	}
	e := s.engine
	s.checkVRPWait()
	if !s.deferUntil.IsZero() && (e.now.After(s.deferUntil) || !s.awaitsPeers()) {
		e.notify(Notice{Text: "selection deferral is over"})
		s.deferUntil, e.output.DeferralOver = time.Time{}, true
		e.monitor.SetConverging(false)
	}
	s.startSessions()
}

func (s *startup) startSessions() {
	for session := range s.engine.sessions() {
		session.peer.startIfReady()
	}
}
