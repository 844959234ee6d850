package speaker

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/engine"
)

// withPeer is do for a request about one peer, which must be configured.
func (s *Speaker) withPeer(ctx context.Context, address netip.Addr, f func(*engine.Engine)) error {
	found := false
	err := s.do(ctx, func(e *engine.Engine) {
		found = e.Inspect().HasPeer(address)
		if found {
			f(e)
		}
	})
	if err == nil && !found {
		return noPeer(address)
	}
	return err
}

// Enable lets a peer come up, whatever was keeping it down.
func (s *Speaker) Enable(ctx context.Context, address netip.Addr) error {
	return s.withPeer(ctx, address, func(*engine.Engine) { s.sessions.Enable(address) })
}

// Disable ends a peer's session with a shutdown message (RFC 9003), and keeps it down.
// Its routes go, stale ones too, and a selection deferral no longer waits for it.
func (s *Speaker) Disable(ctx context.Context, address netip.Addr, message string) error {
	return s.withPeer(ctx, address, func(e *engine.Engine) {
		s.sessions.Disable(address, message)
		e.Control().Disable(address)
	})
}

// Reset ends a peer's session with a shutdown message, and lets it come up again.
func (s *Speaker) Reset(ctx context.Context, address netip.Addr, message string) error {
	return s.withPeer(ctx, address, func(*engine.Engine) { s.sessions.Reset(address, message) })
}

// SoftReset repeats the routes of an established session (RFC 2918).
func (s *Speaker) SoftReset(ctx context.Context, address netip.Addr, d Direction) error {
	var refusal string
	err := s.withPeer(ctx, address, func(e *engine.Engine) { refusal = e.Control().SoftReset(address, d) })
	if refusal != "" {
		return fmt.Errorf("%w: peer %v %s", ErrUnable, address, refusal)
	}
	return err
}

// Drain adds the GRACEFUL_SHUTDOWN community to all that is sent (RFC 8326), or stops.
func (s *Speaker) Drain(ctx context.Context, on bool) error {
	return s.do(ctx, func(e *engine.Engine) { e.Control().Drain(on) })
}
