package journal

import (
	"cmp"
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// OutViews are the two Adj-RIB-Out views, as catching up reads them.
type OutViews interface {
	// AppendRoutes appends what a view holds for a prefix, over all peers.
	AppendRoutes(into []OutRoute, prefix rib.PrefixID, view route.View) []OutRoute
}

// An OutRoute is one route of an Adj-RIB-Out view, and the peers that have it.
type OutRoute struct {
	To      Peers
	Attrs   rib.AttrID
	PathID  uint32
	AddPath bool
	Since   rib.Stamp // when they got it
}

// catchUp composes, from the tables as they stand, what readers lack: a dump, or a resync
// of the changes that they were too slow for.
type catchUp struct {
	rib      *rib.Table
	out      OutViews
	composer *composer
	position Position // of the batch being composed
	dated    bool     // its readers are told each route's time; a peer has no use for that

	slices, pagedSlices, nextResync int
	dump                            dump
	routes                          []OutRoute
	to                              Peers
	replayed                        map[rib.PrefixID]struct{} // for the feed being resynced, in this slice
}

// composeSlice reports whether the slice is a resync.
func (c *catchUp) composeSlice(feeds []*Feed, position Position) (resynced bool) {
	c.slices++
	c.position, c.dated = position, !feeds[0].ownPeer
	c.to.Reset(len(c.composer.peers.live))
	// A route may be gathered only once, so a slice is of one kind or the other.
	resynced = c.slices%2 != 0 && c.resync(feeds)
	if !resynced && !c.dumpSlice(feeds) {
		resynced = c.resync(feeds)
	}
	for _, list := range c.composer.adjIn {
		slices.SortFunc(list, func(a, b adjInChange) int {
			return cmp.Or(cmp.Compare(a.peer, b.peer), cmp.Compare(a.time, b.time), cmp.Compare(a.Pre, b.Pre), cmp.Compare(a.Post, b.Post))
		})
	}
	return resynced
}

// outRoutes returns a slice that lasts until the next call.
func (c *catchUp) outRoutes(prefix rib.PrefixID, view route.View) []OutRoute {
	c.routes = c.out.AppendRoutes(c.routes[:0], prefix, view)
	c.rib.AddWork(len(c.routes))
	return c.routes
}
