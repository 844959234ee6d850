package speaker

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/route"
)

// originateChunk is how many routes are originated or withdrawn in one batch.
const originateChunk = 2048

func nlriOf(o *Origination) ([]route.NLRI, error) {
	if !o.Prefix.IsValid() || o.Prefix != o.Prefix.Masked() {
		return nil, fmt.Errorf("%v is not a prefix without host bits", o.Prefix)
	}
	return []route.NLRI{{Prefix: route.PrefixFrom(o.Prefix), PathID: o.PathID}}, nil
}

// Originate announces routes as our own, in place of any with the same prefix and path
// identifier. Nil attributes stand for the least that a route needs.
func (s *Speaker) Originate(ctx context.Context, routes ...Origination) error {
	updates := make([]route.Update, len(routes))
	var editor route.Editor
	for i := range routes {
		nlri, err := nlriOf(&routes[i])
		if err != nil {
			return err
		}
		attrs := routes[i].Attrs
		editor.Reset(attrs)
		if routes[i].Prefix.Addr().Is6() && editor.Attrs().NextHop().Is4() {
			if !editor.Attrs().NextHop().IsUnspecified() {
				return fmt.Errorf("%v cannot have the IPv4 next hop %v", routes[i].Prefix, attrs.NextHop())
			}
			editor.SetNextHop(netip.IPv6Unspecified(), netip.Addr{})
		}
		updates[i] = route.Update{Attrs: bytes.Clone(editor.Attrs()), Routes: nlri}
	}
	for some := range slices.Chunk(updates, originateChunk) {
		err := s.do(ctx, func(e *engine.Engine) {
			for i := range some {
				e.Control().Originate(some[i].Routes[0], some[i].Attrs)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Withdraw takes back originated routes. If one was not there, the others still go.
func (s *Speaker) Withdraw(ctx context.Context, routes ...Origination) error {
	var missing error
	for some := range slices.Chunk(routes, originateChunk) {
		err := s.do(ctx, func(e *engine.Engine) {
			for i := range some {
				if nlri, err := nlriOf(&some[i]); err != nil || !e.Control().Withdraw(nlri[0]) {
					missing = fmt.Errorf("originated route %v: %w", some[i].Prefix, ErrNotFound)
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return missing
}
