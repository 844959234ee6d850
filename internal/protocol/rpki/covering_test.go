package rpki

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestCoveringAgreesWithAScan(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	somePrefix := func() netip.Prefix {
		if random.IntN(2) == 0 {
			return netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(random.IntN(256))}), random.IntN(9)).Masked()
		}
		return netip.PrefixFrom(netip.AddrFrom16([16]byte{5: byte(random.IntN(4)), 6: byte(random.IntN(256))}), 44+random.IntN(13)).Masked()
	}
	var set []vrp
	for range 400 {
		p := somePrefix()
		v, err := newVRP(p.Addr(), p.Bits(), p.Bits()+random.IntN(3), random.Uint32N(4))
		require.NoError(t, err)
		set = append(set, v)
	}
	slices.SortFunc(set, compareVRPs)
	set = slices.Compact(set)
	table := newTable(set)
	for range 300 {
		p := somePrefix()
		var want []ROA
		for _, v := range set {
			if cover := v.prefix(); cover.Bits() <= p.Bits() && cover.Contains(p.Addr()) {
				want = append(want, ROA{cover, int(v.maxLength), v.asn})
			}
		}
		slices.SortStableFunc(want, func(a, b ROA) int { return b.Prefix.Bits() - a.Prefix.Bits() })
		require.Equal(t, want, table.Covering(route.PrefixFrom(p)), p)
	}
}
