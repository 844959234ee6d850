package engine

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

// registeredTable returns a full table that passes every filter, and writes its IRR
// prefixes and its ROAs to dir.
func registeredTable(b *testing.B, dir string) (inputs []route.Batch, routes int) {
	const firstAddress, prefixes = 11 << 16, 600_000
	var registered, roas bytes.Buffer
	var updates []route.Update
	random := rand.New(rand.NewPCG(1, 1))
	for routes < prefixes {
		origin := 20_000 + random.IntN(3000)
		attrs, err := route.ParseAttrs(fmt.Sprintf("path=1000,%d,%d nexthop=%v community=3000:1", 30_000+random.IntN(3000), origin, benchAddress(0)))
		if err != nil {
			b.Fatal(err)
		}
		u := route.Update{Kind: route.Announce, Attrs: attrs}
		for range 1 + random.IntN(12) {
			n := firstAddress + 8*routes
			prefix := route.Prefix{Addr: [16]byte{byte(n >> 16), byte(n >> 8), byte(n)}, Bits: 24}
			u.Routes, routes = append(u.Routes, route.NLRI{Prefix: prefix}), routes+1
			fmt.Fprintln(&registered, prefix)
			fmt.Fprintf(&roas, `,{"prefix": "%v", "maxLength": 24, "asn": %d}`, prefix, origin)
		}
		updates = append(updates, u)
	}
	for name, text := range map[string][]byte{"irr.txt": registered.Bytes(), "vrps.json": fmt.Appendf(nil, `{"roas": [%s]}`, roas.Bytes()[1:])} {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			b.Fatal(err)
		}
	}
	random.Shuffle(len(updates), func(i, j int) { updates[i], updates[j] = updates[j], updates[i] })
	for some := range slices.Chunk(updates, 800) {
		inputs = append(inputs, route.Batch{Updates: some})
	}
	return inputs, routes
}

// BenchmarkMemberFilters takes in one member's full table, without filters and with all
// of them. It times the tables alone, so the share of the filters is at its largest.
func BenchmarkMemberFilters(b *testing.B) {
	dir := b.TempDir()
	inputs, routes := registeredTable(b, dir)
	vrps, _, err := rpki.Preview(nil, []string{filepath.Join(dir, "vrps.json")})
	if err != nil {
		b.Fatal(err)
	}
	for _, c := range []struct{ name, keys string }{
		{"none", "}]"},
		{"all", ", filters: true, irr: {prefix-set: irr, origin-set: 20000-23000}}]\nprefix-sets: {irr: {file: irr.txt}}\nrpki: {files: vrps.json}"},
	} {
		cfg, policies := compileConfig(b, dir, fmt.Sprintf("asn: 64500\nrouter-id: 198.18.0.1\n"+
			"peers: [{address: %v, asn: 1000, type: route-server-client, import: accept-all%s", benchAddress(0), c.keys))
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				r := &benchHarness{tb: b}
				r.engine = silentEngine(time.Now(), r)
				r.engine.Configure(cfg, policies)
				r.engine.SetVRPs(vrpChangeOf(vrps))
				up, _ := r.engine.Up(&peering.Negotiated{Address: benchAddress(0), ASN: 1000, RouterID: benchAddress(0), Families: route.AllFamilies})
				for i := range inputs {
					r.engine.receive(up, &inputs[i], nil)
					r.engine.Flush()
				}
				if accepted := up.peer.source.Counts(route.IPv4).Outcomes[rib.Accepted]; accepted != routes {
					b.Fatalf("%d of %d routes are accepted", accepted, routes)
				}
			}
		})
	}
}
