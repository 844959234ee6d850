package archive

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/ribglass/ribglass/internal/archive/store"
)

// maxCachedPeers bounds the records of peers in a rosterCache, to about 10 MB.
const maxCachedPeers = 32 << 10

// A rosterCache keeps the rosters of the newest sealed segments. A prefix's history needs that
// of every segment, and each costs more to read than the prefix's own records.
type rosterCache struct {
	mu        sync.Mutex
	bySegment map[uint64]cachedRoster
	peers     int
}

type cachedRoster struct {
	*roster
	to    store.Tick
	peers int
}

// read is readRoster. Its result must not be changed.
func (c *rosterCache) read(ctx context.Context, s *store.Stretch) (*roster, error) {
	c.mu.Lock()
	known, found := c.bySegment[s.Number]
	c.mu.Unlock()
	if found && known.to == s.To {
		return known.roster, nil
	}
	r, err := readRoster(ctx, s)
	if err == nil && s.Sealed() {
		c.keep(s, r)
	}
	return r, err
}

func (c *rosterCache) keep(s *store.Stretch, r *roster) {
	added := cachedRoster{r, s.To, len(r.servers)}
	for _, history := range r.slots {
		added.peers += len(history)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bySegment == nil {
		c.bySegment = map[uint64]cachedRoster{}
	}
	c.peers += added.peers - c.bySegment[s.Number].peers
	c.bySegment[s.Number] = added
	for c.peers > maxCachedPeers {
		oldest := slices.Min(slices.Collect(maps.Keys(c.bySegment)))
		c.peers -= c.bySegment[oldest].peers
		delete(c.bySegment, oldest)
	}
}
