package policy

import (
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// maxPrefetched bounds the sets that are read ahead, as a route may need only the first.
const maxPrefetched = 4

// notePrefetched has an import chain read ahead in the large ones of its member's IRR sets.
func (s *Set) notePrefetched(c *Chain, peer *config.Peer) {
	if peer.Filters == nil || !peer.Filters.IRRPrefix || c.prefetched != nil {
		return
	}
	for _, source := range peer.IRR.PrefixSets {
		if len(source.Entries) >= largeSet && len(c.prefetched) < maxPrefetched {
			c.prefetched = append(c.prefetched, s.prefixSet(source))
		}
	}
}

// Prefetch reads ahead in the chain's large prefix sets, for routes that it is about to be run
// on, so that their cache misses overlap. It returns scratch, for the next call.
func (c *Chain) Prefetch(updates []route.Update, scratch []uint32) []uint32 {
	for _, set := range c.prefetched {
		for f := range route.AllFamilies.All() {
			scratch = set.leaves[f].prefetch(updates, f, scratch[:0])
		}
	}
	return scratch
}

func (l *leaves) prefetch(updates []route.Update, f route.Family, places []uint32) []uint32 {
	if len(l.entries) == 0 {
		return places
	}
	places = l.buckets.AppendOf(places, updates, f)
	for i, bucket := range places {
		from, to := l.buckets.Searched(bucket)
		places[i] = uint32(l.entries[from].Min + l.entries[(from+to)/2].Min + l.entries[to].Min)
	}
	return places
}
