package route

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestASearchInOneBucketFindsWhatAFullSearchFinds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		keys, shift := make([]uint64, 1+random.IntN(50)), random.IntN(64)
		for i := range keys {
			keys[i] = random.Uint64() >> shift
		}
		slices.Sort(keys)
		b := NewBuckets(len(keys), random.IntN(8), func(i int) uint64 { return keys[i] })
		for _, key := range append([]uint64{0, math.MaxUint64, random.Uint64() >> shift}, keys...) {
			require.Equal(t, key < keys[0], b.Before(key))
			first, last := b.Searched(b.Of(key))
			require.Less(t, int(last), len(keys))
			require.LessOrEqual(t, first, last)
			if !b.Before(key) {
				from, to := b.Span(b.Of(key))
				want, _ := slices.BinarySearch(keys, key)
				got, _ := slices.BinarySearch(keys[from:to], key)
				require.Equal(t, want, int(from)+got)
			}
		}
	}
	require.True(t, new(Buckets).Before(math.MaxUint64))
}
