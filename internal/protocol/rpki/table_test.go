package rpki

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

// vrps builds a set from entries such as "192.0.2.0/24 24 64500".
func vrps(entries ...string) []vrp {
	var list []vrp
	for _, entry := range entries {
		f := strings.Fields(entry)
		v, err := parseVRP(f[2], f[0], f[1])
		if err != nil {
			panic(err)
		}
		list = append(list, v)
	}
	return toSet(list)
}

func prefix(text string) route.Prefix { return route.PrefixFrom(netip.MustParsePrefix(text)) }

// naiveValidate is the pseudocode of RFC 6811 §2.1.
func naiveValidate(list []vrp, p netip.Prefix, origin uint32) route.Validity {
	result := route.NotFound
	for _, v := range list {
		if roa := v.prefix(); roa.Bits() <= p.Bits() && roa.Contains(p.Addr()) {
			result = route.Invalid
			if p.Bits() <= int(v.maxLength) && origin != 0 && origin == v.asn {
				return route.Valid
			}
		}
	}
	return result
}

// nestedPrefix varies few bits, around the word boundaries, so that prefixes often nest.
func nestedPrefix(r *rand.Rand) netip.Prefix {
	raw := make([]byte, []int{4, 16}[r.IntN(2)])
	for _, bit := range []int{0, 1, 7, 19, 20, 31, 47, 48, 55, 63, 64, 127} {
		if bit < 8*len(raw) && r.IntN(3) == 0 {
			raw[bit/8] |= 0x80 >> (bit % 8)
		}
	}
	addr, _ := netip.AddrFromSlice(raw)
	lengths := []int{1, 2, 8, 20, 21, 24, 32, 48, 49, 63, 64, 65, 127, 128, r.IntN(129)}
	return netip.PrefixFrom(addr, min(lengths[r.IntN(len(lengths))], addr.BitLen())).Masked()
}

func nestedSet(r *rand.Rand, size int) []vrp {
	list := make([]vrp, size)
	for i := range list {
		p := nestedPrefix(r)
		list[i], _ = newVRP(p.Addr(), p.Bits(), min(p.Bits()+r.IntN(3)*r.IntN(40), p.Addr().BitLen()), r.Uint32N(6))
	}
	return toSet(list)
}

func TestValidate(t *testing.T) {
	table := newTable(vrps("10.0.0.0/8 16 1", "10.1.0.0/16 24 2", "10.1.0.0/16 16 2", "192.0.2.0/24 32 0", "2001:db8::/32 48 3"))
	for _, c := range []struct {
		prefix string
		origin uint32
		want   route.Validity
	}{
		{"10.1.0.0/16", 1, route.Valid},
		{"10.1.1.0/24", 1, route.Invalid},
		{"10.1.1.0/24", 2, route.Valid},
		{"10.2.0.0/16", 2, route.Invalid},
		{"10.0.0.0/8", 0, route.Invalid},
		{"10.0.0.0/7", 1, route.NotFound},
		{"192.0.2.0/24", 0, route.Invalid},
		{"2001:db8:1::/48", 3, route.Valid},
		{"2001:db8:1::/49", 3, route.Invalid},
		{"a00::/16", 1, route.NotFound},
	} {
		if got := table.Validate(prefix(c.prefix), c.origin); got != c.want {
			t.Errorf("%s from AS%d is %v, want %v", c.prefix, c.origin, got, c.want)
		}
	}
	p := prefix("10.1.0.0/16")
	if none, empty := (*Table)(nil).Validate(p, 1), new(Table).Validate(p, 1); none != route.Unchecked || empty != route.NotFound {
		t.Errorf("no table gives %v and an empty one %v", none, empty)
	}
	if n := testing.AllocsPerRun(10, func() { table.Validate(p, 1) }); n != 0 {
		t.Errorf("Validate allocates %v times", n)
	}
}

func TestTableAndChangeMatchTheModel(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		before := nestedSet(r, r.IntN(1<<r.IntN(10)))
		kept := slices.DeleteFunc(slices.Clone(before), func(vrp) bool { return r.IntN(20) == 0 })
		added := nestedSet(r, r.IntN(4))
		after := union(kept, added)
		if want := toSet(slices.Concat(kept, added)); !slices.Equal(after, want) {
			t.Fatalf("seed %d: union is %v, want %v", seed, after, want)
		}
		differences := slices.DeleteFunc(slices.Concat(before, after), func(v vrp) bool {
			return slices.Contains(before, v) && slices.Contains(after, v)
		})
		table := newTable(before)
		change, changed := changeTo(table, payload{vrps: after})
		if changed != (len(differences) > 0) {
			t.Fatalf("seed %d: changed is %v with %d differences", seed, changed, len(differences))
		}
		for range 200 {
			p, origin := nestedPrefix(r), r.Uint32N(7)
			if got, want := table.Validate(route.PrefixFrom(p), origin), naiveValidate(before, p, origin); got != want {
				t.Fatalf("seed %d: %s from AS%d is %v, want %v", seed, p, origin, got, want)
			}
			if want := naiveValidate(differences, p, 0) != route.NotFound; changed && change.Covers(route.PrefixFrom(p)) != want {
				t.Fatalf("seed %d: Covers(%s) is not %v", seed, p, want)
			}
		}
	}
}

func TestPrefixWithManyOrigins(t *testing.T) {
	var entries []string
	for asn := 2; asn < 600; asn += 2 {
		entries = append(entries, fmt.Sprint("10.1.0.0/16 16 ", asn), fmt.Sprint("10.1.0.0/16 24 ", asn), fmt.Sprint("10.0.0.0/16 24 ", asn+1))
	}
	table := newTable(vrps(entries...))
	for asn := uint32(1); asn < 600; asn++ {
		if got := table.Validate(prefix("10.1.2.0/24"), asn); (got == route.Valid) != (asn%2 == 0) {
			t.Errorf("AS%d is %v", asn, got)
		}
	}
}

func TestFirstChangeCoversEverything(t *testing.T) {
	if change, changed := changeTo(nil, payload{}); !changed || !change.Covers(prefix("::/0")) {
		t.Error("the first load leaves routes unchecked")
	}
}

// globalSet resembles the whole RPKI: mostly IPv4 /24s, a quarter IPv6 in few blocks.
func globalSet() []vrp {
	r := rand.New(rand.NewPCG(1, 2))
	seen := map[vrp]bool{}
	var list []vrp
	for len(list) < 700_000 {
		text := fmt.Sprintf("%d.%d.%d.0/%d", 1+r.IntN(223), r.IntN(256), r.IntN(256), 24-r.IntN(3)*r.IntN(3))
		if r.IntN(4) == 0 {
			text = fmt.Sprintf("2%x0%x:%x:%x::/%d", 4+2*r.IntN(4), r.IntN(16), r.IntN(65536), r.IntN(65536), 48-r.IntN(2)*r.IntN(20))
		}
		p := netip.MustParsePrefix(text).Masked()
		if v, _ := newVRP(p.Addr(), p.Bits(), p.Bits()+r.IntN(2), 1+r.Uint32N(400_000)); !seen[v] {
			seen[v], list = true, append(list, v)
		}
	}
	return list
}

func BenchmarkValidate(b *testing.B) {
	shuffled := globalSet()
	sorted := toSet(slices.Clone(shuffled))
	table := newTable(sorted)
	for name, list := range map[string][]vrp{"random": shuffled, "ordered": sorted} {
		prefixes := make([]route.Prefix, len(list))
		for i, v := range list {
			prefixes[i] = route.PrefixFrom(v.prefix())
		}
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i = (i + 1) % len(list) {
				if table.Validate(prefixes[i], list[i].asn) != route.Valid {
					b.Fatal(list[i], "does not match itself")
				}
			}
		})
	}
}
