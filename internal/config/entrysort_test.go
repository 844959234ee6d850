package config

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestSortEntriesAgreesWithComparison(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 1))
		entries := make([]PrefixEntry, random.IntN(5000))
		values := 1 + random.IntN(1<<(seed%9))
		for i := range entries {
			e := &entries[i]
			for j := range e.Prefix.Addr {
				e.Prefix.Addr[j] = byte(255 - random.IntN(values))
			}
			e.Prefix.Family = route.Family(random.IntN(2))
			e.Prefix.Bits, e.Min, e.Max = uint8(random.IntN(3)), uint8(random.IntN(3)), uint8(random.IntN(3))
		}
		want := slices.SortedFunc(slices.Values(entries), compareEntries)
		if sortEntries(entries); !slices.Equal(entries, want) {
			t.Fatalf("seed %d: the order differs", seed)
		}
	}
}
