package route

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
)

const typical = "path=64510,3356,70000,64496 med=5 community=0:64520,64510:1,64510:2,3356:3,3356:22 large=64500:1:2,64500:0:64521"

// hotPaths returns one step of each piece of per-route work, by name.
func hotPaths(t testing.TB) (names []string, steps []func()) {
	add := func(name string, step func()) { names, steps = append(names, name), append(steps, step) }
	var (
		packer Packer
		batch  Batch
		editor Editor
		out    []byte
	)
	scan := func(s *Scanner, message []byte) func() {
		return func() {
			batch.Reset()
			if s.Scan(message, &batch) != nil || len(batch.Updates) != 1 || len(batch.Faults) != 0 {
				t.Fatal("the message did not scan")
			}
		}
	}
	v4, v6 := mustAttrs(t, typical+" nexthop=192.0.2.1"), mustAttrs(t, typical+" nexthop=2001:db8::1,fe80::1")
	r := rand.New(rand.NewPCG(5, 6))
	for _, c := range []struct {
		name   string
		family Family
		attrs  Attrs
		bits   int
		format Format
	}{
		{"ipv4", IPv4, v4, 24, Format{}},
		{"ipv6", IPv6, v6, 48, Format{}},
		{"two-octet-add-path", IPv4, v4, 24, Format{AddPath: true, TwoOctetAS: true}},
	} {
		for _, count := range []int{1, 400} {
			routes := randomRoutes(r, c.family, count, c.format.AddPath)
			for i := range routes {
				routes[i].Prefix = PrefixFrom(netip.PrefixFrom(routes[i].Prefix.Netip().Addr(), c.bits))
			}
			name := fmt.Sprintf("%s/routes=%d", c.name, count)
			add("scan/"+name, scan(scannerFor(c.format), packer.Announce(nil, c.family, c.attrs, routes, c.format)))
			add("announce/"+name, func() { out = packer.Announce(out[:0], c.family, c.attrs, routes, c.format) })
			add("withdraw/"+name, func() { out = packer.Withdraw(out[:0], c.family, routes, c.format) })
		}
	}
	add("scan/unordered", scan(&external, update("", attr("c008", "fbf40001")+nextHop+path+origin, prefix4)))
	block := v6.AppendBlock(nil, IPv6)
	add("scan/block", func() { out, _ = external.ScanBlock(out[:0], IPv6, block, netip.IPv6Loopback()) })
	add("summary", func() { benchSink += int(v4.Summary().OriginAS) })
	add("accessors", func() {
		out = v4.ASPath().AppendText(out[:0])
		if v4.ASPath().Contains(1) || v4.LargeCommunities().Contains(LargeCommunity{}) || !v6.NextHop().Is6() ||
			!Fits(IPv4, v4, Prefix{}, Format{TwoOctetAS: true}, MaxMessage) {
			t.Fatal("an accessor is wrong")
		}
	})
	add("edit", func() {
		editor.Reset(v4)
		editor.RemoveCommunities(func(c Community) bool { return c>>16 == 0 })
		editor.AddLargeCommunity(LargeCommunity{64500, 1000, 1})
		editor.Prepend(64510, 2)
		editor.SetNextHop(netip.IPv6Loopback(), netip.Addr{})
		editor.ForwardUnknown()
	})
	return names, steps
}

var benchSink int

func TestHotPathsDoNotAllocate(t *testing.T) {
	names, steps := hotPaths(t)
	for i, step := range steps {
		if n := testing.AllocsPerRun(20, step); n != 0 {
			t.Errorf("%s: %v allocations", names[i], n)
		}
	}
}

func BenchmarkHotPath(b *testing.B) {
	names, steps := hotPaths(b)
	for i, step := range steps {
		b.Run(names[i], func(b *testing.B) {
			for b.Loop() {
				step()
			}
		})
	}
}
