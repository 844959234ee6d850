package speaker

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
)

// Routes calls yield, on the caller's goroutine, with each route that q selects, until
// it returns false. Routing goes on meanwhile: the routes of one prefix are adjacent
// and of one moment, but the listing as a whole is no snapshot, and is not sorted.
//
// AdjInPost without a peer has the originated paths too. AdjOutPost is what each peer
// is due, which a slow one may not have been written yet.
func (s *Speaker) Routes(ctx context.Context, q Query, yield func(Route) bool) error {
	return s.RoutesOf(ctx, q, nil, yield)
}

// RoutesOf is Routes for several peers, which count in addition to q.Peer.
func (s *Speaker) RoutesOf(ctx context.Context, q Query, peers []netip.Addr, yield func(Route) bool) error {
	wanted, err := s.only(append(slices.Clip(peers), q.Peer)...)
	if err != nil {
		return err
	}
	return s.list(ctx, q, wanted, yield)
}

// only returns the test for some peers, or nil if there are none but the zero address.
func (s *Speaker) only(addresses ...netip.Addr) (wanted func(*config.Peer) bool, err error) {
	cfg, named := s.Config(), map[netip.Addr]bool{}
	for _, address := range addresses {
		if !address.IsValid() {
			continue
		}
		if cfg.Peer(address) == nil {
			return nil, noPeer(address)
		}
		named[address.Unmap()] = true
	}
	if len(named) == 0 {
		return nil, nil
	}
	return func(p *config.Peer) bool { return named[p.Address] }, nil
}

// RoutesIn is Routes for the prefixes of a window. The other routes are only counted,
// which is many times quicker than listing them.
func (s *Speaker) RoutesIn(ctx context.Context, q Query, w Window, yield func(Route) bool) (Margins, error) {
	wanted, err := s.only(q.Peer)
	if err != nil {
		return Margins{}, err
	}
	var ended error
	margins, err := engine.ListWindow(s.doer(ctx), q, w, wanted, whileAlive(ctx, yield, &ended))
	return margins, cmp.Or(err, ended)
}

// Explain follows the paths of exactly that prefix through the views: to one peer in
// detail or, for the zero address, to every peer in a line.
func (s *Speaker) Explain(ctx context.Context, prefix netip.Prefix, address netip.Addr) (Explanation, error) {
	result := Explanation{Prefix: prefix.Masked(), Peer: address.Unmap()}
	if !prefix.IsValid() {
		return result, fmt.Errorf("%v is not a prefix", prefix)
	}
	explain := func(e *engine.Engine) { result = e.Inspect().Explain(result.Prefix, result.Peer) }
	if address.IsValid() {
		err := s.withPeer(ctx, result.Peer, explain)
		return result, err
	}
	err := s.do(ctx, explain)
	return result, err
}

func (s *Speaker) list(ctx context.Context, q Query, wanted func(*config.Peer) bool, yield func(Route) bool) error {
	var ended error
	err := engine.List(s.doer(ctx), q, wanted, whileAlive(ctx, yield, &ended))
	return cmp.Or(err, ended)
}

// whileAlive ends a listing when ctx does, and then sets ended.
func whileAlive(ctx context.Context, yield func(Route) bool, ended *error) func(Route) bool {
	return func(r Route) bool {
		if !yield(r) {
			return false
		}
		*ended = ctx.Err()
		return *ended == nil
	}
}
