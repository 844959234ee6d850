package engine

import (
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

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

// BenchmarkASPA loads an exchange whose policy rejects ASPA-invalid paths, without records
// and with 100,000. The two take turns for each input, and CPU time is counted, so that a busy
// machine slows both alike. It times the tables alone: a server also reads and writes sockets.
func BenchmarkASPA(b *testing.B) {
	without := newBenchRig(b, benchExchange)
	with := *without
	sides, records := [...]*benchHarness{without, &with}, [...]*aspa.Table{nil, recordsFor(without.inputs)}
	var spent [len(sides)]time.Duration
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for b.Loop() {
		for side, r := range sides {
			r.start()
			r.engine.Configure(rejectingASPAInvalid(b, r.engine.config))
			r.engine.setValidator(onlyASPAs{table: records[side]}, nil)
			r.settle()
		}
		for i := range without.inputs {
			for _, side := range [...]int{i % 2, 1 - i%2} {
				r, start := sides[side], threadTime(b)
				r.engine.receive(r.sessions[r.inputs[i].client], &r.inputs[i].batch, nil)
				r.engine.Flush()
				r.settle()
				spent[side] += threadTime(b) - start
			}
		}
		if counts := with.sessions[0].peer.source.Counts(route.IPv4); counts.ASPA[route.ASPAValid] != counts.Received {
			b.Fatalf("the counts are %+v", counts)
		}
	}
	b.ReportMetric(spent[0].Seconds()*1000/float64(b.N), "ms-without")
	b.ReportMetric(spent[1].Seconds()*1000/float64(b.N), "ms-with")
	b.ReportMetric(100*(spent[1].Seconds()/spent[0].Seconds()-1), "%-added")
}

func threadTime(b *testing.B) time.Duration {
	var now unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now); err != nil {
		b.Fatal(err)
	}
	return time.Duration(now.Nano())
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
