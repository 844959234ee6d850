package speaker

import (
	"context"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/protocol/bfd"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

type (
	// BFDStatus describes a peer's BFD session.
	BFDStatus = peering.BFDStatus
	// BFDCounters count what concerns all BFD sessions.
	BFDCounters = peering.BFDCounters
)

// BFDCounters returns the counts of dropped packets and of stalls. It does not wait for the tables.
func (s *Speaker) BFDCounters() BFDCounters { return s.bfd.Counters() }

// bfdFailed ends the peers' sessions, and only then waits for the tables.
func (s *Speaker) bfdFailed(failures []bfd.Failure) {
	var lost []netip.Addr
	for _, f := range failures {
		// A peer that is restarting keeps its routes, unless its BFD should have
		// outlived the restart (RFC 5882 §4.3).
		if s.sessions.BFDDown(f.Address, f.Reason, f.LastHeard) || f.Forwarding {
			lost = append(lost, f.Address)
		}
	}
	if lost == nil {
		return
	}
	// The session's Down may be a second away, while the Cease waits for room in a dead connection.
	_ = s.do(context.Background(), func(e *engine.Engine) { // fails only at the end
		for _, address := range lost {
			status, configured := s.sessions.Status(address)
			if configured && status.State != session.Established && !e.Inspect().Stopping() {
				e.Control().Disable(address)
			}
		}
	})
}
