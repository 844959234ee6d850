package engine

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A benchShape is an exchange for the tables alone: no sockets, and clients that read at once.
type benchShape struct {
	clients, prefixes int
	packing           int  // mean prefixes that share their attributes
	everyPath         bool // each client announces every prefix
	control, addPath  bool
	export            func(client int) string // the rules of a client's export policy
}

var benchExchange = benchShape{clients: 100, prefixes: 200_000, packing: 5}

type benchHarness struct {
	benchShape
	tb       testing.TB
	engine   *Engine
	sessions []*Session
	inputs   []benchInput
	written  int
}

type benchInput struct {
	client int
	batch  route.Batch
}

func (r *benchHarness) Do(_ context.Context, f func()) error { f(); return nil }
func (r *benchHarness) Wake()                                {}
func (r *benchHarness) Read(*journal.Peer, *gauge.Readings)  {}
func (r *benchHarness) WriteUpdates(messages []byte, _ int) error {
	r.written += len(messages)
	return nil
}

func (r *benchHarness) WritePieces(pieces [][]byte, _ int) error {
	for _, piece := range pieces {
		r.written += len(piece)
	}
	return nil
}
func (r *benchHarness) WriteRefresh(route.Family, uint8) error { return nil }
func (r *benchHarness) Now() int64                             { return 0 }

func benchAddress(client int) netip.Addr {
	return netip.AddrFrom4([4]byte{198, 18, byte(1 + client/250), byte(1 + client%250)})
}

func newBenchRig(tb testing.TB, shape benchShape) *benchHarness {
	r := &benchHarness{benchShape: shape, tb: tb}
	random := rand.New(rand.NewPCG(1, 1))
	tables := make([][]route.Update, shape.clients)
	for n := 0; n < shape.prefixes; {
		var routes []route.NLRI
		for range 1 + random.IntN(2*shape.packing-1) {
			prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(1 + n>>16), byte(n >> 8), byte(n), 0}), 24)
			routes, n = append(routes, route.NLRI{Prefix: route.PrefixFrom(prefix)}), n+1
		}
		// A few clients carry most routes, and a third of the prefixes have a second path.
		first := int(float64(shape.clients) * random.Float64() * random.Float64() * random.Float64())
		paths := 1 + random.IntN(3)/2
		if shape.everyPath {
			paths = shape.clients
		}
		for i := range paths {
			client := (first + i) % shape.clients
			tables[client] = append(tables[client], route.Update{Kind: route.Announce, Attrs: r.attrs(random, client), Routes: routes})
		}
	}
	for more := true; more; {
		more = false
		for client, table := range tables {
			if n := min(len(table), 800); n > 0 {
				r.inputs = append(r.inputs, benchInput{client, route.Batch{Updates: table[:n]}})
				tables[client], more = table[n:], true
			}
		}
	}
	return r
}

func (r *benchHarness) attrs(random *rand.Rand, client int) route.Attrs {
	var editor route.Editor
	editor.Reset(nil)
	editor.SetNextHop(benchAddress(client), netip.Addr{})
	for range 1 + random.IntN(3) {
		editor.Prepend(2000+random.Uint32N(60000), 1)
	}
	editor.Prepend(uint32(1000+client), 1)
	editor.AddCommunity(route.Community(3000<<16 + random.IntN(1000)))
	if r.control && random.IntN(3) == 0 {
		editor.AddCommunity(route.Community(1000 + random.IntN(r.clients)))
	}
	return slices.Clone(editor.Attrs())
}

func (r *benchHarness) compile(export func(int) string) (*config.Config, *policy.Set) {
	var peers, policies strings.Builder
	for client := range r.clients {
		rules := "{action: accept}"
		if export != nil {
			rules = export(client)
		}
		fmt.Fprintf(&policies, "  to-%d: [%s]\n", client, rules)
		fmt.Fprintf(&peers, "  - {address: %v, asn: %d, type: route-server-client, control-communities: %v, import: [accept-all], export: [to-%d]}\n",
			benchAddress(client), 1000+client, r.control, client)
	}
	return compileConfig(r.tb, ".", "asn: 64500\nrouter-id: 198.18.0.1\npolicies:\n"+policies.String()+"peers:\n"+peers.String())
}

func (r *benchHarness) start() {
	r.engine, r.sessions = silentEngine(time.Now(), r), nil
	r.engine.Configure(r.compile(r.export))
	for client := range r.clients {
		address := benchAddress(client)
		negotiated := &peering.Negotiated{Address: address, ASN: uint32(1000 + client), RouterID: address, Families: route.AllFamilies, MaxMessage: 4096}
		if r.addPath && client%2 == 0 {
			negotiated.AddPathOut = route.AllFamilies
		}
		up, _ := r.engine.Up(negotiated)
		r.sessions = append(r.sessions, up)
	}
	r.settle()
}

func (r *benchHarness) settle() {
	for more := true; more; {
		more = r.engine.Work()
		for _, up := range r.sessions {
			if err := up.Outbox.Drain(r); err != nil {
				r.tb.Fatal(err)
			}
		}
	}
}

func (r *benchHarness) load() {
	for i := range r.inputs {
		r.engine.receive(r.sessions[r.inputs[i].client], &r.inputs[i].batch, nil)
		r.engine.Flush()
		r.settle()
	}
}

func BenchmarkLoad(b *testing.B) {
	for _, c := range []struct {
		name  string
		alter func(*benchShape)
	}{
		{"exchange", func(*benchShape) {}},
		{"ten-times-the-prefixes", func(s *benchShape) { s.prefixes *= 10 }},
		{"ten-times-the-clients", func(s *benchShape) { s.clients *= 10 }},
		{"unpacked", func(s *benchShape) { s.packing = 1 }},
		{"control-communities", func(s *benchShape) { s.control = true }},
		{"add-path", func(s *benchShape) { s.addPath = true }},
		{"a-policy-each", func(s *benchShape) {
			s.control, s.export = true, func(client int) string {
				return fmt.Sprintf(`{match: {community: "3000:%d"}, action: reject}, {action: accept}`, client)
			}
		}},
		{"a-prefix-policy-each", func(s *benchShape) {
			s.export = func(client int) string {
				return fmt.Sprintf(`{match: {prefix: [1.%d.0.0/16 le 24]}, action: reject}, {action: accept}`, client)
			}
		}},
		{"full-tables", func(s *benchShape) { s.clients, s.prefixes, s.everyPath = 5, 1_000_000, true }},
	} {
		b.Run(c.name, func(b *testing.B) {
			shape := benchExchange
			c.alter(&shape)
			r := newBenchRig(b, shape)
			for b.Loop() {
				b.StopTimer()
				r.start()
				r.written = 0
				b.StartTimer()
				r.load()
			}
			b.ReportMetric(float64(r.written)/1e6, "MB-sent")
		})
	}
}

func BenchmarkReconfigure(b *testing.B) {
	const setMED = "{set: {med: 7}, action: accept}"
	for name, export := range map[string]func(int) string{
		"nothing":    nil,
		"one-peer":   func(client int) string { return []string{setMED, "{action: accept}"}[min(client, 1)] },
		"every-peer": func(int) string { return setMED },
	} {
		b.Run(name, func(b *testing.B) {
			r := newBenchRig(b, benchExchange)
			r.start()
			r.load()
			for b.Loop() {
				b.StopTimer()
				r.engine.Configure(r.compile(nil))
				r.settle()
				cfg, compiled := r.compile(export)
				r.written = 0
				b.StartTimer()
				r.engine.Configure(cfg, compiled)
				r.settle()
			}
			b.ReportMetric(float64(r.written)/1e6, "MB-sent")
		})
	}
}

// BenchmarkReportRound reads every statistic of 1,000 peers. Its worst case is the first
// round after a load, when the counts of every peer set have yet to be shared out.
func BenchmarkReportRound(b *testing.B) {
	for _, prefixes := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint("prefixes=", prefixes), func(b *testing.B) {
			r := newBenchRig(b, benchShape{clients: 1000, prefixes: prefixes, packing: 5, control: true})
			r.start()
			r.load()
			var (
				readings   gauge.Readings
				statistics []gauge.Statistic
				slowest    time.Duration
			)
			for b.Loop() {
				began := time.Now()
				for _, up := range r.sessions {
					r.engine.Inspect().Read(up.Monitored, &readings)
					statistics = readings.Append(statistics[:0], config.DefaultStats)
				}
				slowest = max(slowest, time.Since(began))
			}
			b.ReportMetric(float64(slowest.Microseconds())/1e3, "slowest-ms")
		})
	}
}

func TestAllocationsDoNotGrowWithRoutes(t *testing.T) {
	r := newBenchRig(t, benchShape{clients: 20, prefixes: 4000, packing: 2, control: true, addPath: true})
	r.start()
	r.load()
	announce := &r.inputs[0].batch
	withdraw := &route.Batch{Updates: slices.Clone(announce.Updates)}
	for i := range withdraw.Updates {
		withdraw.Updates[i].Kind = route.Withdraw
	}
	r.written = 0
	allocations := testing.AllocsPerRun(20, func() {
		for _, batch := range []*route.Batch{withdraw, announce} {
			r.engine.receive(r.sessions[0], batch, nil)
			r.engine.Flush()
			r.settle()
		}
	})
	// A batch is six allocations, and a queue may have to grow; the race detector empties pools.
	if limit := 12 + 3*r.clients; allocations > float64(limit) || r.written == 0 {
		t.Errorf("%v allocations for twice %d UPDATEs, want at most %d; %d bytes sent", allocations, len(announce.Updates), limit, r.written)
	}
}
