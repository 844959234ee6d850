package archive

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/archive/store"
)

func TestTheRosterCacheKeepsTheNewestSegmentsThatFit(t *testing.T) {
	var c rosterCache
	stretch := func(number uint64) *store.Stretch {
		return &store.Stretch{Segment: &store.Segment{Number: number}, To: 9}
	}
	half := &roster{slots: [][]dated[*peer]{make([]dated[*peer], maxCachedPeers/2)}}
	for _, number := range []uint64{5, 5, 7, 6, 4} {
		c.keep(stretch(number), half)
	}
	require.Equal(t, []uint64{6, 7}, slices.Sorted(maps.Keys(c.bySegment)))
	kept, err := c.read(t.Context(), stretch(7))
	require.NoError(t, err)
	require.Same(t, half, kept)
}
