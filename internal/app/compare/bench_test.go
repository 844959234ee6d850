package compare

import (
	"cmp"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

var (
	benchSent = flag.Int("sent", 20, "the members whose sent routes BenchmarkExchange compares")
	benchDir  = flag.String("dumps", "", "a directory in which BenchmarkExchange leaves its files")
)

const (
	benchMembers  = 1000
	benchPrefixes = 400_000
)

func benchAddress(member int) netip.Addr {
	return netip.AddrFrom4([4]byte{198, 18, byte(member / 250), byte(1 + member%250)})
}

func benchASN(member int) uint32 { return 20000 + uint32(member) }

// A benchPath is a route of the benchmark's exchange.
type benchPath struct {
	member   int
	attrs    route.Attrs
	rejected bool
	notTo    int // a member, or -1
}

// benchPaths returns the paths of a prefix, the best first. Four prefixes share their attributes.
// Half have a second path, one path in 50 has a transit-free AS, and one in 20 is kept from a member.
func benchPaths(i int) (route.Prefix, []benchPath) {
	prefix := route.PrefixFrom(netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(20 + i>>16), byte(i >> 8), byte(i)}), 24))
	set := i / 4
	var paths []benchPath
	for n := range 1 + set%2 {
		p := benchPath{member: (set*7 + n*13) % benchMembers, rejected: (set+n)%50 == 0, notTo: -1}
		via := strings.Repeat(",3000", n)
		if p.rejected {
			via += ",174"
		}
		if set%20 == 3 {
			p.notTo = set / 20 % benchMembers
		}
		p.attrs = must(route.ParseAttrs(fmt.Sprintf("path=%d%s,%d nexthop=%s localpref=100 community=%[1]d:1,%[1]d:%[5]d large=%[1]d:1:%[6]d",
			benchASN(p.member), via, 30000+set%20000, benchAddress(p.member), set%500, set)))
		paths = append(paths, p)
	}
	return prefix, paths
}

// writeBenchFiles works out the old server's routes by itself, and plants one difference.
func writeBenchFiles(dir string) Input {
	text := "asn: 64500\nrouter-id: 198.18.9.1\ngroups:\n  members: {type: route-server-client, filters: true, control-communities: true, import: [accept-all], export: [accept-all]}\npeers:\n"
	var peers []mrt.Peer
	for m := range benchMembers {
		text += fmt.Sprintf("  - {address: %s, asn: %d, group: members, irr: {prefix-set: [m%d]}}\n", benchAddress(m), benchASN(m), m)
		peers = append(peers, mrt.Peer{Address: benchAddress(m), ASN: benchASN(m), RouterID: benchAddress(m)})
	}
	var finish []func()
	create := func(name string, peers []mrt.Peer) *mrt.Writer {
		file := must(os.Create(filepath.Join(dir, name+".mrt")))
		writer := must(mrt.NewWriter(file, mrt.Table{Peers: peers}))
		finish = append(finish, func() { must(0, cmp.Or(writer.Flush(), file.Close())) })
		return writer
	}
	received, accepted, sent := create("received", peers), create("accepted", peers), create("sent", peers[:*benchSent])
	registered := make([][]string, benchMembers)
	for i := range benchPrefixes {
		prefix, paths := benchPaths(i)
		var pre, post, out []mrt.Route
		for _, p := range paths {
			registered[p.member] = append(registered[p.member], prefix.String())
			var e route.Editor
			if e.Reset(p.attrs); p.notTo >= 0 {
				e.AddCommunity(route.Community(benchASN(p.notTo)))
			}
			pre = append(pre, mrt.Route{Peer: p.member, Attrs: e.Attrs()})
			if !p.rejected {
				post = append(post, pre[len(pre)-1])
			}
		}
		for m := range *benchSent {
			best := slices.IndexFunc(paths, func(p benchPath) bool { return !p.rejected && p.member != m && p.notTo != m })
			if planted := m == 0 && i == 4; best >= 0 && !planted {
				out = append(out, mrt.Route{Peer: m, Attrs: paths[best].attrs})
			}
		}
		must(0, cmp.Or(received.Write(prefix, pre), accepted.Write(prefix, post), sent.Write(prefix, out)))
	}
	for _, f := range finish {
		f()
	}
	text += "prefix-sets:\n"
	for m, prefixes := range registered {
		text += fmt.Sprintf("  m%d: {file: m%[1]d.txt}\n", m)
		must(0, os.WriteFile(filepath.Join(dir, fmt.Sprintf("m%d.txt", m)), []byte(strings.Join(prefixes, "\n")), 0o600))
	}
	must(0, os.WriteFile(filepath.Join(dir, "exchange.yaml"), []byte(text), 0o600))
	return Input{
		Received: []string{filepath.Join(dir, "received.mrt")}, Accepted: []string{filepath.Join(dir, "accepted.mrt")},
		Sent: []SentDump{{Path: filepath.Join(dir, "sent.mrt")}}, Limit: 100,
	}
}

// BenchmarkExchange has 1,000 members with IRR filters, and 600,000 paths to 400,000 prefixes.
func BenchmarkExchange(b *testing.B) {
	dir := cmp.Or(*benchDir, b.TempDir())
	input := writeBenchFiles(dir)
	for b.Loop() {
		input.Config = must(config.Load(filepath.Join(dir, "exchange.yaml")))
		report := must(Run(b.Context(), input))
		if report.Differences != 1 || len(report.Doubts) > 0 {
			b.Fatalf("want the planted difference alone, got %+v and %q", report.Rules, report.Doubts)
		}
		b.ReportMetric(float64(report.Dumps[2].Routes), "sent-routes")
	}
}
