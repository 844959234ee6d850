package engine

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// recordsFor returns 100,000 records under which every path is valid. That is the most work
// for verification, which has to look up each hop, and no route is spared export.
func recordsFor(inputs []benchInput) *aspa.Table {
	pairs, customers := map[aspa.Pair]bool{}, map[uint32]bool{}
	for _, input := range inputs {
		for _, u := range input.batch.Updates {
			path := slices.Collect(u.Attrs.ASPath().All())
			for i := 1; i < len(path); i++ {
				pairs[aspa.NewPair(path[i], path[i-1])], customers[path[i]] = true, true
			}
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for len(customers) < 100_000 {
		customer := 131072 + random.Uint32N(300_000)
		pairs[aspa.NewPair(customer, 1+random.Uint32N(60_000))], customers[customer] = true, true
	}
	return aspa.NewTable(slices.Sorted(maps.Keys(pairs)))
}

// BenchmarkASPA loads an exchange with RPKI off, and with 100,000 ASPA records and a policy
// that rejects invalid paths. The two take turns for each input, so that a noisy machine slows
// both alike. It times the tables alone, so the share of verification is at its largest.
func BenchmarkASPA(b *testing.B) {
	plain := newBenchRig(b, benchExchange)
	verifying := *plain
	records := recordsFor(plain.inputs)
	var spent [2]time.Duration
	for b.Loop() {
		plain.start()
		verifying.start()
		verifying.engine.Configure(rejectingASPAInvalid(b, verifying.engine.config))
		verifying.engine.setValidator(onlyASPAs{table: records}, nil)
		verifying.settle()
		for i := range plain.inputs {
			for _, side := range [...]int{i % 2, 1 - i%2} {
				r, start := [...]*benchHarness{plain, &verifying}[side], time.Now()
				r.engine.receive(r.sessions[r.inputs[i].client], &r.inputs[i].batch, nil)
				r.engine.Flush()
				r.settle()
				spent[side] += time.Since(start)
			}
		}
		if counts := verifying.sessions[0].peer.source.Counts(route.IPv4); counts.ASPA[route.ASPAValid] != counts.Received {
			b.Fatalf("the counts are %+v", counts)
		}
	}
	b.ReportMetric(spent[0].Seconds()*1000/float64(b.N), "ms-without")
	b.ReportMetric(spent[1].Seconds()*1000/float64(b.N), "ms-with")
	b.ReportMetric(100*(spent[1].Seconds()/spent[0].Seconds()-1), "%-added")
}

type onlyASPAs struct {
	noVRPs
	table *aspa.Table
}

func (o onlyASPAs) ASPAs() *aspa.Table { return o.table }

func rejectingASPAInvalid(b *testing.B, old *config.Config) (*config.Config, *policy.Set) {
	cfg := *old
	cfg.Peers = slices.Clone(cfg.Peers)
	reject := &config.Policy{Name: "aspa", Rules: []config.Rule{{Match: config.Match{ASPA: []route.ASPAState{route.ASPAInvalid}}, Action: config.Reject}}}
	for i := range cfg.Peers {
		cfg.Peers[i].Import = append(config.Chain{reject}, cfg.Peers[i].Import...)
	}
	policies, err := policy.Compile(&cfg)
	if err != nil {
		b.Fatal(err)
	}
	return &cfg, policies
}
