package collector

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A Route is one entry of a view.
type Route struct {
	route.NLRI
	Attrs route.Attrs
}

// Peer returns one peer's state, which is empty if it was never up.
func (r *Replay) Peer(address netip.Addr) Peer {
	r.mu.Lock()
	defer r.mu.Unlock()
	if peer := r.peers[address]; peer != nil {
		return peer.Peer
	}
	return Peer{Address: address}
}

// Peers returns every peer that has been up, by address with the Loc-RIB first.
func (r *Replay) Peers() []Peer {
	r.mu.Lock()
	defer r.mu.Unlock()
	peers := make([]Peer, 0, len(r.peers))
	for _, peer := range r.peers {
		peers = append(peers, peer.Peer)
	}
	slices.SortFunc(peers, func(a, b Peer) int { return a.Address.Compare(b.Address) })
	return peers
}

// Complete reports whether the peer is up, and each of its views among those given has
// reached End-of-RIB in every negotiated family.
func (p Peer) Complete(views route.Views) bool {
	if p.Up == nil {
		return false
	}
	for view := range views.All() {
		if (view == route.LocRIB) == (p.Address == LocRIB) && p.Up.Families&^p.EndOfRIB[view] != 0 {
			return false
		}
	}
	return true
}

// Totals counts the routes of all peers together.
func (r *Replay) Totals() (totals Counts) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, peer := range r.peers {
		for view, counts := range peer.Routes {
			for family, count := range counts {
				totals[view][family] += count
			}
		}
	}
	return totals
}

// Lookup returns a copy of one route's attributes, or nil if the view lacks it.
// For route.LocRIB the peer is LocRIB.
func (r *Replay) Lookup(peer netip.Addr, view route.View, nlri route.NLRI) route.Attrs {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p := r.peers[peer]; p != nil {
		if attrs := p.tables[view].get(r.store.destinations.ids[nlri]); attrs != 0 {
			return route.Attrs(r.store.attrs.values[attrs])
		}
	}
	return nil
}

// Routes returns a copy of one view, by family, address, length and path
// identifier. For route.LocRIB the peer is LocRIB.
func (r *Replay) Routes(peer netip.Addr, view route.View) []Route {
	routes := r.unsortedRoutes(peer, view)
	slices.SortFunc(routes, func(a, b Route) int {
		return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.PathID, b.PathID))
	})
	return routes
}

func (r *Replay) unsortedRoutes(peer netip.Addr, view route.View) []Route {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.peers[peer]
	if p == nil {
		return nil
	}
	routes := make([]Route, 0, p.Routes.Of(view))
	for destination, attrs := range p.tables[view].all() {
		routes = append(routes, Route{r.store.destinations.values[destination], route.Attrs(r.store.attrs.values[attrs])})
	}
	return routes
}

// Bytes is how much of the stream has been applied.
func (r *Replay) Bytes() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return uint64(r.offset)
}

// Initiation returns the stream's latest Initiation, or nil.
func (r *Replay) Initiation() *Initiation {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.initiation
}

// Termination returns the stream's Termination, or nil.
func (r *Replay) Termination() *Termination {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.termination
}

// Err joins the first hundred violations. It is nil if there were none.
func (r *Replay) Err() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return errors.Join(r.violations...)
}
