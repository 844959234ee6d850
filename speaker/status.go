package speaker

import (
	"context"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

var stateNames = [...]string{
	session.Idle: "idle", session.Connect: "connect", session.Active: "active",
	session.OpenSent: "open-sent", session.OpenConfirm: "open-confirm", session.Established: "established",
}

// Status describes the speaker as a whole.
func (s *Speaker) Status(ctx context.Context) (Status, error) {
	var status Status
	err := s.do(ctx, func(e *engine.Engine) { status = e.Inspect().Status() })
	status.Started = s.started
	return status, err
}

// CacheStatus describes one source of VRPs: a cache or a file.
type CacheStatus = rpki.CacheStatus

// Caches describes the sources of VRPs.
func (s *Speaker) Caches() []CacheStatus { return s.rpki.Status() }

// Peers describes every configured peer, in the configuration's order.
func (s *Speaker) Peers(ctx context.Context) ([]PeerStatus, error) {
	var statuses []PeerStatus
	err := s.do(ctx, func(e *engine.Engine) { statuses = e.Inspect().Peers() })
	for i := range statuses {
		status := &statuses[i]
		known, _ := s.sessions.Status(status.Config.Address)
		status.Disabled, status.Since, status.Flaps = known.Disabled, known.Since, uint64(known.Flaps)
		status.LastError, status.ShutdownMessage = known.LastError, known.ShutdownMessage
		status.Sent, status.Received = Messages(known.Sent), Messages(known.Received)
		status.BFD = s.bfd.Status(status.Config.Address)
		// The tables and the sessions were asked at different moments; the tables decide.
		status.State = stateNames[min(known.State, session.OpenConfirm)]
		if status.Session != nil {
			status.State = stateNames[session.Established]
		} else if known.HeldDown {
			// Only a limit makes the tables close a session and keep it down.
			status.OverPrefixLimit, status.RestartAt = true, known.IdleUntil
		}
	}
	return statuses, err
}
