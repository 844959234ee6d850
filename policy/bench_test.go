package policy

import (
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	benchMember = "asn: 64500\npeers: [{address: 192.0.2.10, asn: 10, filters: true, blackholing: true, irr: {origin-set: [10-40000]}}]"
	benchAttrs  = "path=10,2000,3000,30000 nexthop=192.0.2.10 med=5 community=10:1,10:2,0:20,2000:3 large=10:1:1"
)

// BenchmarkFilters takes registered prefixes through every default filter.
func BenchmarkFilters(b *testing.B) {
	for _, c := range []struct {
		name     string
		entries  int
		shuffled bool
	}{{"1000", 1000, true}, {"1.5M-in-order", 1_500_000, false}, {"1.5M-shuffled", 1_500_000, true}} {
		random := rand.New(rand.NewPCG(1, 2))
		registered := setOf(registeredEntries(random, c.entries))
		cfg, _ := compileText(b, benchMember)
		cfg.Peers[0].IRR.PrefixSets = []*config.PrefixSet{registered}
		chain := must(Compile(cfg)).Import(&cfg.Peers[0])
		prefixes := each(registered.Entries, func(e config.PrefixEntry) route.Prefix { return e.Prefix })
		if c.shuffled {
			random.Shuffle(len(prefixes), func(i, j int) { prefixes[i], prefixes[j] = prefixes[j], prefixes[i] })
			// Routes with the same attributes are of one family.
			slices.SortStableFunc(prefixes, func(a, b route.Prefix) int { return int(a.Family) - int(b.Family) })
		}
		var e Evaluator
		b.Run(c.name+"/Run", func(b *testing.B) { benchmarkChain(b, e.Run, chain, prefixes) })
		b.Run(c.name+"/RunNext", func(b *testing.B) { benchmarkChain(b, e.RunNext, chain, prefixes) })
	}
}

func benchmarkChain(b *testing.B, run func(*Chain, *Route) Verdict, chain *Chain, prefixes []route.Prefix) {
	r, i := &Route{Attrs: must(route.ParseAttrs(benchAttrs))}, 0
	b.ReportAllocs()
	for b.Loop() {
		r.Prefix = prefixes[i]
		i++
		if i == len(prefixes) {
			i = 0
		}
		if v := run(chain, r); !v.Accept {
			b.Fatalf("%s rejected by %s", r.Prefix, v.Rule)
		}
	}
}

func BenchmarkRule(b *testing.B) {
	for _, c := range []struct{ name, rule string }{
		{"community", `match: {community: "2000:*"}`},
		{"as-path", `match: {as-path: "_(174|701|3000)_[0-9]+$"}`},
		{"set", `set: {remove-community: ["10:*"], add-community: ["64500:1:2"], med: 10}`},
	} {
		cfg, set := compileText(b, "asn: 64500\npeers: [{address: 192.0.2.10, asn: 10, export: [p]}]\npolicies: {p: [{action: accept, "+c.rule+"}]}")
		b.Run(c.name, func(b *testing.B) {
			benchmarkChain(b, new(Evaluator).Run, set.Export(&cfg.Peers[0]), make([]route.Prefix, 1))
		})
	}
}

// BenchmarkCompile has 1,000 members with 2 million entries, 1.5 million in one set.
func BenchmarkCompile(b *testing.B) {
	cfg, _ := compileText(b, benchMember)
	cfg.Peers = slices.Repeat(cfg.Peers, 1000)
	random := rand.New(rand.NewPCG(1, 2))
	for i := range cfg.Peers {
		peer, entries := &cfg.Peers[i], 500
		if i == 0 {
			entries = 1_500_000
		}
		peer.Address, peer.ASN = netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}), uint32(10+i)
		peer.IRR.PrefixSets = []*config.PrefixSet{setOf(registeredEntries(random, entries))}
	}
	before := liveBytes()
	var set *Set
	b.ReportAllocs()
	for b.Loop() {
		set = must(Compile(cfg))
	}
	b.ReportMetric((liveBytes()-before)/1e6, "MB-kept")
	runtime.KeepAlive(set)
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkTags has half of the routes in the member's set, and half in a registry's bulk file.
func BenchmarkTags(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	cfg, _ := compileText(b, benchMember+"\ntags: {origin-registered: '7:1', prefix-registered: '7:2', prefix-unregistered: '7:3', by-arin: '7:4'}")
	origin, _ := must(route.ParseAttrs(benchAttrs)).ASPath().Origin()
	registered, dump := setOf(registeredEntries(random, 1000)), new(config.WhoisDump)
	for _, e := range registeredEntries(random, 500_000) {
		dump.Records = append(dump.Records, config.WhoisRecord{Origin: origin, Prefix: e.Prefix})
	}
	var prefixes []route.Prefix
	for i, e := range registered.Entries {
		prefixes = append(prefixes, e.Prefix, dump.Records[i].Prefix)
	}
	slices.SortStableFunc(prefixes, func(a, b route.Prefix) int { return int(a.Family) - int(b.Family) })
	slices.SortFunc(dump.Records, config.WhoisRecord.Compare)
	irr := &cfg.Peers[0].IRR
	irr.PrefixSets, irr.RouteObjects.ARIN = []*config.PrefixSet{registered}, dump
	chain := must(Compile(cfg)).Import(&cfg.Peers[0])
	var e Evaluator
	b.Run("Run", func(b *testing.B) { benchmarkChain(b, e.Run, chain, prefixes) })
	b.Run("RunNext", func(b *testing.B) { benchmarkChain(b, e.RunNext, chain, prefixes) })
}
