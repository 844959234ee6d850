package speaker

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// ErrUnable is wrapped by errors for a request that a peer's state does not allow.
var ErrUnable = errors.New("not possible now")

func noPeer(address netip.Addr) error { return fmt.Errorf("peer %v: %w", address, ErrNotFound) }

func (s *Speaker) withPeer(ctx context.Context, address netip.Addr, f func(*engine, *peer)) error {
	found := false
	err := s.do(ctx, func(e *engine) {
		if p := e.peers[address]; p != nil {
			found = true
			f(e, p)
		}
	})
	if err == nil && !found {
		return noPeer(address)
	}
	return err
}

// Enable lets a peer come up, whatever was keeping it down.
func (s *Speaker) Enable(ctx context.Context, address netip.Addr) error {
	return s.withPeer(ctx, address, func(*engine, *peer) { s.sessions.Enable(address) })
}

// Disable ends a peer's session with a shutdown message (RFC 9003), and keeps it down.
// Its routes go, stale ones too, and a selection deferral no longer waits for it.
func (s *Speaker) Disable(ctx context.Context, address netip.Addr, message string) error {
	return s.withPeer(ctx, address, func(e *engine, p *peer) {
		s.sessions.Disable(address, message)
		if p.link != nil {
			e.letGo(p.link)
		}
		e.closeSource(p)
		e.startup.awaited = slices.DeleteFunc(e.startup.awaited, func(a awaitedPeer) bool { return a.address == address })
	})
}

// Reset ends a peer's session with a shutdown message, and lets it come up again.
func (s *Speaker) Reset(ctx context.Context, address netip.Addr, message string) error {
	return s.withPeer(ctx, address, func(*engine, *peer) { s.sessions.Reset(address, message) })
}

// SoftReset repeats the routes of an established session (RFC 2918).
func (s *Speaker) SoftReset(ctx context.Context, address netip.Addr, d Direction) error {
	var refusal string
	err := s.withPeer(ctx, address, func(_ *engine, p *peer) {
		switch l := p.link; {
		case l == nil || l.ending:
			refusal = "is not established"
		case d&In != 0 && !l.RouteRefresh:
			refusal = "has no route refresh capability"
		default:
			for f := range l.Families.All() {
				if d&In != 0 {
					l.outbox.RequestRefresh(f)
				}
				if d&Out != 0 {
					l.outbox.Refresh(f, l.EnhancedRefresh)
				}
			}
		}
	})
	if refusal != "" {
		return fmt.Errorf("%w: peer %v %s", ErrUnable, address, refusal)
	}
	return err
}

// Drain adds the GRACEFUL_SHUTDOWN community to all that is sent (RFC 8326), or stops.
func (s *Speaker) Drain(ctx context.Context, on bool) error {
	return s.do(ctx, func(e *engine) {
		var c change
		e.alignSettings(on, &c)
		e.carryOut(&c)
	})
}
