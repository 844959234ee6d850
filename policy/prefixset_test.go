package policy

import (
	"crypto/sha256"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"testing"
	"weak"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

func compareSet(t *testing.T, source *config.PrefixSet, set *prefixSet, p netip.Prefix) {
	t.Helper()
	sets, prefix := []*config.PrefixSet{source}, route.PrefixFrom(p)
	if got, want := set.contains(&prefix), modelPrefixIn(sets, p, false); got != want {
		t.Fatalf("contains(%s) = %t, want %t", p, got, want)
	}
	if got, want := set.covers(&prefix), modelPrefixIn(sets, p, true); got != want {
		t.Fatalf("covers(%s) = %t, want %t", p, got, want)
	}
}

func TestPrefixSetAtTheEdges(t *testing.T) {
	for seed := range uint64(1000) {
		d := &generator{seededInput(seed, 2000)}
		source := setOf(upTo(d, 20, d.prefixEntry))
		small, large := newPrefixSet(source.Entries), newLargePrefixSet(source)
		for range 200 {
			p := d.prefix()
			compareSet(t, source, small, p)
			compareSet(t, source, large, p)
		}
	}
}

// registeredEntries look like an IRR's: mostly /24 and /48, some with "le".
func registeredEntries(random *rand.Rand, count int) []config.PrefixEntry {
	entries := make([]config.PrefixEntry, count)
	for i := range entries {
		var bytes [16]byte
		for j := range 6 {
			bytes[j] = byte(random.Uint32())
		}
		address, longest := netip.AddrFrom4([4]byte{11 + bytes[0]%88, bytes[1], bytes[2]}), 24
		if random.IntN(5) < 2 {
			bytes[0], bytes[1] = 0x24+bytes[0]%4*2, bytes[1]%16
			address, longest = netip.AddrFrom16(bytes), 48
		}
		p := route.PrefixFrom(netip.PrefixFrom(address, longest-max(random.IntN(16)-8, 0)))
		entries[i] = config.PrefixEntry{Prefix: p, Min: p.Bits, Max: p.Bits}
		if random.IntN(2) == 0 {
			entries[i].Max = uint8(longest)
		}
	}
	return entries
}

func TestLargePrefixSet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	source := setOf(registeredEntries(random, 3000))
	set := newLargePrefixSet(source)
	for range 1500 {
		near := source.Entries[random.IntN(len(source.Entries))].Prefix.Netip()
		address := near.Addr()
		if random.IntN(3) == 0 {
			address = address.Prev()
		}
		compareSet(t, source, set, netip.PrefixFrom(address, near.Bits()-1+random.IntN(4)).Masked())
	}
}

func TestCompilesShareASetUntilItIsUnused(t *testing.T) {
	read := func() *config.PrefixSet {
		source := setOf(registeredEntries(rand.New(rand.NewPCG(3, 4)), 100))
		source.Hash = sha256.Sum256([]byte(t.Name()))
		return source
	}
	first := sharedPrefixSet(read())
	if sharedPrefixSet(read()) != first {
		t.Fatal("equal content was compiled twice")
	}
	id, pointer := first.id, weak.Make(first)
	runtime.GC()
	if pointer.Value() != nil {
		t.Error("the cache keeps an unused set alive")
	}
	if sharedPrefixSet(read()).id != id {
		t.Error("the set differs when compiled again")
	}
}
