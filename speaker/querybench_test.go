package speaker_test

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

// BenchmarkQueries has 1,000 members with 200 prefixes each, 10 to an attribute set.
func BenchmarkQueries(b *testing.B) {
	const members, each = 1000, 200
	address := func(n int) netip.Addr { return netip.AddrFrom4([4]byte{127, 1, byte(n / 250), byte(1 + n%250)}) }
	config := func(first, others string) string {
		var text strings.Builder
		text.WriteString(`
policies: {tag: [{set: {med: 5}, action: accept}]}
assertions: [{name: clean, never: {community: "1:1"}}]
peers:
`)
		for n, keys := 0, first; n < members; n, keys = n+1, others {
			fmt.Fprintf(&text, "  - {address: %v, asn: %d, group: members, hold-time: 0, %s}\n", address(n), 100+n, keys)
		}
		return text.String()
	}
	x := newQueryExchange(b, config("", ""))
	conns := make([]*sessiontest.Conn, members)
	for n := range conns {
		o := sessiontest.Options{Address: address(n), ASN: uint32(100 + n), ReadBuffer: 4096}
		conns[n] = sessiontest.Connect(b, x.Addrs()[0], o)
		conns[n].Handshake(o)
	}
	var packer route.Packer
	for n, conn := range conns { // which read nothing, and so cost nothing
		var messages []byte
		for some := range slices.Chunk(sessiontest.Routes(queryPrefixes(n*each, each)...), 10) {
			attrs := sessiontest.Attrs("192.0.2.9", uint32(100+n), uint32(100_000+len(messages)))
			messages = packer.Announce(messages, route.IPv4, attrs, some, route.Format{})
		}
		conn.Send(messages)
	}
	x.await("the tables", func() bool {
		status, err := x.Status(b.Context())
		return err == nil && status.LocRIB.Total() == members*each
	})

	run := func(name string, f func() error) {
		b.Run(name, func(b *testing.B) {
			for b.ReportAllocs(); b.Loop(); {
				if err := f(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	plan := func(text string) func() error {
		cfg := x.parse(text)
		return func() error { _, err := x.Plan(b.Context(), cfg); return err }
	}
	run("plan/nothing", plan(config("", "")))
	run("plan/one-import", plan(config("import: [tag]", "")))
	run("plan/one-export", plan(config("export: [tag]", "")))
	run("plan/every-route", plan(config("import: [tag]", "import: [tag]")))
	run("violations", func() error { _, err := x.Violations(b.Context()); return err })
	run("explain", func() error {
		_, err := x.Explain(b.Context(), netip.MustParsePrefix("20.0.0.0/24"), netip.Addr{})
		return err
	})
	run("routes", func() error {
		return x.Routes(b.Context(), speaker.Query{View: route.AdjOutPost, Peer: address(0)}, func(speaker.Route) bool { return true })
	})
	run("dump", func() error { return x.DumpMRT(b.Context(), route.LocRIB, netip.Addr{}, io.Discard) })
}
