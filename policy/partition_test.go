package policy

import (
	"net/netip"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

func exporting(sets ...*config.PrefixSet) *config.Config {
	cfg := &config.Config{ASN: 64500}
	for _, set := range sets {
		rule := config.Rule{Match: config.Match{Not: []config.Match{{Prefix: set}}}, Action: config.Accept}
		cfg.Peers = append(cfg.Peers, config.Peer{Export: config.Chain{{Name: "p", Rules: []config.Rule{rule}}}})
	}
	return cfg
}

// Two prefixes that shared a cell by mistake would be sent to the same peers.
func TestExportChainsTreatACellAlike(t *testing.T) {
	type key struct {
		chain  *Chain
		family route.Family
		cell   Cell
	}
	type finding struct {
		prefix netip.Prefix
		outcome
	}
	shared := 0
	for seed := range uint64(400) {
		g := &generator{seededInput(seed, 8000)}
		cfg := g.config()
		m := g.route(cfg)
		if seed%2 == 0 {
			cfg = exporting(upTo(g, 7, g.prefixSet)...)
		}
		set, found := must(Compile(cfg)), map[key]finding{}
		for range 200 {
			m.prefix = g.prefix()
			r := m.compiled()
			for i := range cfg.Peers {
				chain := set.Export(&cfg.Peers[i])
				if !chain.PerPrefix() {
					continue
				}
				k, got := key{chain, r.Prefix.Family, chain.Partition().Cell(&r.Prefix)}, finding{m.prefix, outcomeOf(new(Evaluator).Run(chain, r))}
				if earlier, ok := found[k]; ok && earlier.outcome != got.outcome {
					t.Fatalf("seed %d: in one cell, %+v and %+v", seed, earlier, got)
				} else if ok && earlier.prefix != got.prefix {
					shared++
				}
				found[k] = got
			}
		}
	}
	if shared < 10_000 {
		t.Errorf("only %d prefixes shared a cell", shared)
	}
}

func TestCellsIgnoreWhatNoSetLooksAt(t *testing.T) {
	prefix := func(text string) *route.Prefix { return new(route.PrefixFrom(netip.MustParsePrefix(text))) }
	under := func(texts ...string) *config.PrefixSet {
		return setOf(each(texts, func(text string) config.PrefixEntry {
			return config.PrefixEntry{Prefix: *prefix(text), Min: 16, Max: 24}
		}))
	}
	cfg := exporting(under("10.1.0.0/16", "10.7.0.0/16"), under("10.3.0.0/16"))
	partition := must(Compile(cfg)).Export(&cfg.Peers[0]).Partition()
	for _, pair := range [][2]string{{"10.1.0.0/16", "10.7.9.0/24"}, {"1.0.0.0/8", "203.0.113.1/32"}} {
		if partition.Cell(prefix(pair[0])) != partition.Cell(prefix(pair[1])) {
			t.Errorf("%s and %s are in different cells", pair[0], pair[1])
		}
	}
}

func TestHugeSetsAreNotPartitioned(t *testing.T) {
	entries := make([]config.PrefixEntry, maxPartitioned/2+1)
	for i := range entries {
		entries[i] = config.PrefixEntry{Prefix: route.Prefix{Addr: [16]byte{byte(1 + i>>16), byte(i >> 8), byte(i)}, Bits: 25}, Min: 25, Max: 25}
	}
	cfg := exporting(&config.PrefixSet{Entries: entries})
	if chain := must(Compile(cfg)).Export(&cfg.Peers[0]); chain.Partition() != nil || !chain.PerPrefix() {
		t.Error("want a chain that looks at each prefix, without a partition")
	}
}
