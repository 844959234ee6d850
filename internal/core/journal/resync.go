package journal

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// resync sends a slice of missed changes, and reports whether there were any.
func (c *catchUp) resync(feeds []*Feed) (missed bool) {
	end := c.composer.work() + sliceWork
	for i := 0; i < len(feeds) && c.composer.work() < end; i++ {
		c.nextResync++
		f := feeds[c.nextResync%len(feeds)]
		if f.Missed() == 0 {
			continue
		}
		missed = true
		key := runKey{views: route.Views(0).With(f.View)}
		if f.View > route.LocRIB {
			clear(c.to)
			c.to.Add(f.Peer)
			key.to = c.composer.audiences.intern(c.to)
		}
		f.resynced = c.position
		clear(c.replayed)
		c.resyncPrefixes(f, key, end)
		c.resyncPaths(f, key, end)
		if f.Missed() == 0 {
			f.dirty, f.missedPaths = nil, nil
		}
	}
	return missed
}

// resyncPrefixes goes on from where it last stopped, so that every prefix gets its turn.
func (c *catchUp) resyncPrefixes(f *Feed, key runKey, end int) {
	for id := range f.dirty.From(f.turn) {
		if c.composer.work() >= end {
			f.turn = id
			return
		}
		c.rib.AddWork(replayWork)
		c.replay(f, key, id)
		if len(f.missedPaths) > 0 {
			c.replayed[id] = struct{}{}
		}
		f.dirty.Remove(id)
		f.dirtied--
		if f.unsent != nil {
			f.unsent.prefixes.Remove(id)
		}
	}
	f.turn = 0
}

func (c *catchUp) resyncPaths(f *Feed, key runKey, end int) {
	for ref := range f.missedPaths {
		if c.composer.work() >= end {
			return
		}
		c.rib.AddWork(replayWork)
		delete(f.missedPaths, ref)
		_, used := c.rib.Prefix(ref.Prefix)
		_, replayed := c.replayed[ref.Prefix]
		switch {
		case !used:
		case !c.holds(f, ref):
			c.composeWithdrawal(f, key, ref)
		case f.View == route.AdjOutPost && !f.ownPeer && !replayed:
			// The path is back, but a slow peer may get neither it nor its next withdrawal,
			// and then the station gets neither. So the station is told by a relay, which is
			// recalled in that case. See MissRelayed.
			c.replay(f, key, ref.Prefix)
			c.replayed[ref.Prefix] = struct{}{}
		}
	}
}

// replay composes what a feed's view now holds for a prefix.
func (c *catchUp) replay(f *Feed, key runKey, id rib.PrefixID) {
	prefix, used := c.rib.Prefix(id)
	if !used || !f.Families.Has(prefix.Family) {
		return // the id was released, as the reader needs no withdrawal for it
	}
	key.family, key.addPath = prefix.Family, f.AddPath.Has(prefix.Family)
	found := false
	switch f.View {
	case route.AdjInPre, route.AdjInPost:
		for _, p := range c.rib.Paths(id) {
			c.rib.AddWork(1)
			if c.isFromPeer(f, p) && c.replayPath(id, key.family, p, f.Peer, f.View == route.AdjInPre, f.View == route.AdjInPost, key.addPath) {
				found = true
			}
		}
	case route.LocRIB:
		if attrs := c.rib.LocRIB(id); attrs != 0 {
			c.composer.addLocRIB(id, key.family, attrs, c.rib.LocRIBSince(id))
		} else {
			c.composer.addLocRIB(id, key.family, 0, rib.Stamp{})
		}
		return
	default:
		for _, r := range c.outRoutes(id, f.View) {
			if r.To.Has(f.Peer) {
				// The station has adj-out-post by the time of writing, which may be later than
				// this change. So that view is dated now, to follow what it replaces.
				if f.View == route.AdjOutPre {
					key.since = r.Since
				}
				c.composer.add(key, r.Attrs, id, r.PathID)
				found = true
			}
		}
	}
	if !found && !key.addPath && (f.unsent == nil || !f.unsent.prefixes.Has(id)) {
		c.composeWithdrawal(f, key, Ref{Prefix: id})
	}
}

func (c *catchUp) isFromPeer(f *Feed, p *rib.Path) bool {
	src := c.rib.Source(p.Source)
	return src.Slot == f.Peer && src.Kind != rib.Local && !src.Closed()
}

func (c *catchUp) holds(f *Feed, ref Ref) bool {
	if f.View < route.LocRIB {
		for _, p := range c.rib.Paths(ref.Prefix) {
			c.rib.AddWork(1)
			if c.isFromPeer(f, p) && p.RemoteID == ref.PathID {
				return f.View == route.AdjInPre || p.Post != 0
			}
		}
		return false
	}
	for _, r := range c.outRoutes(ref.Prefix, f.View) {
		if r.PathID == ref.PathID && r.To.Has(f.Peer) {
			return true
		}
	}
	return false
}

func (c *catchUp) composeWithdrawal(f *Feed, key runKey, ref Ref) {
	prefix, _ := c.rib.Prefix(ref.Prefix)
	key.family, key.addPath, key.withdraw = prefix.Family, f.AddPath.Has(prefix.Family), true
	if f.View < route.LocRIB {
		c.composer.addAdjIn(f.Peer, key.addPath, rib.InChange{Prefix: ref.Prefix, PathID: ref.PathID, Views: key.views, Family: key.family}, c.rib.Now().Micros())
		return
	}
	c.composer.add(key, 0, ref.Prefix, ref.PathID)
}
