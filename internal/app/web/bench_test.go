//go:build unix

package web

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

// newLargeExchange has 1,000 sessions that announce 1,000 prefixes each. Only the first is sent
// the table, since a test member keeps all that it gets; the others' export rejects it.
func newLargeExchange(b *testing.B) *exchange {
	const members, each = 1000, 1000
	text := preamble + "peers:\n"
	for n, export := 1, "export: [accept-all]"; n <= members; n, export = n+1, "" {
		text += fmt.Sprintf("  - {address: %v, asn: %d, group: members, description: Member %d, hold-time: 0s, import: [accept-all], %s}\n",
			memberAddress(n), 64509+n, n, export)
	}
	x := newExchange(b, text)
	for n := 1; n <= members; n++ {
		routes := make([]route.NLRI, each)
		for i := range routes {
			k := n*each + i
			routes[i].Prefix = route.PrefixFrom(netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(11 + k>>16), byte(k >> 8), byte(k)}), 24))
		}
		m := x.dial(n)
		switch n {
		case 1:
			x.alder = m
		case 2:
			x.birch = m
		}
		m.AnnounceRoutes(sessiontest.Attrs(memberAddress(n).String(), uint32(64509+n), 64496), routes...)
	}
	x.await(func(p []speaker.PeerStatus) bool { return p[0].Routes[route.AdjOutPost].Total() == (members-1)*each })
	return x
}

type discarded struct{ *httptest.ResponseRecorder }

func (discarded) Write(p []byte) (int, error) { return io.Discard.Write(p) }

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func BenchmarkLargeExchange(b *testing.B) {
	x := newLargeExchange(b)
	require.NoError(b, x.speaker.Settle(b.Context()))
	runtime.GC()
	benchmarkAnswers(b, x)
	b.Run("routing-alone", func(b *testing.B) { benchmarkRouting(b, x, 0) })
	b.Run("routing-among-readers", func(b *testing.B) { benchmarkRouting(b, x, 100) })
}

// benchmarkRouting times a change every 20 ms for 20 s, from one member's socket to
// another's. Meanwhile, readers request the most expensive pages, with 50 ms between
// requests.
func benchmarkRouting(b *testing.B, x *exchange, readers int) {
	ctx, stop := context.WithCancel(b.Context())
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop()
	paths := []string{"/", "/routes", "/peer?peer=127.0.9.1&view=adj-out-post", "/metrics", "/alice/routes/table/master"}
	for i := range readers {
		request := httptest.NewRequestWithContext(ctx, http.MethodGet, x.url(paths[i%len(paths)]), nil)
		request.RequestURI = ""
		request.Header.Set("Accept-Encoding", "gzip")
		clients.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
				if response, err := x.client.Do(request); err == nil {
					_, _ = io.Copy(io.Discard, response.Body)
					response.Body.Close()
				}
			}
		})
	}
	var delays []time.Duration
	for began := time.Now(); time.Since(began) < 20*time.Second; time.Sleep(20 * time.Millisecond) {
		attrs, sent := sessiontest.Attrs("127.0.9.2", 64511, uint32(65000+len(delays))), time.Now()
		x.birch.Announce(attrs, "2.0.0.0/24")
		x.alder.Wait("the change", func(r *sessiontest.Received) bool { return bytes.Equal(r.Route("2.0.0.0/24"), attrs) })
		delays = append(delays, time.Since(sent))
	}
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(delays[len(delays)*99/100].Seconds()*1000, "p99-ms")
}

// Each request gets a site with empty caches and idle work queues.
func benchmarkAnswers(b *testing.B, x *exchange) {
	for _, c := range []struct{ name, path string }{
		{"overview", "/"},
		{"prefix", "/prefix?prefix=12.0.0.0/24&peer=Member+1"},
		{"peer-received", "/peer?peer=127.0.9.1"},
		{"peer-sent", "/peer?peer=127.0.9.1&view=adj-out-post"},
		{"peer-all-rejected", "/peer?peer=127.0.9.2&view=export-rejected"},
		{"peer-rejected-by-rule", "/peer?peer=127.0.9.2&view=export-rejected&rule=no+export+policy+(RFC+8212)"},
		{"routes", "/routes"},
		{"routes-last", "/routes?before=255.0.0.0/8,0,"},
		{"routes-by-community", "/routes?q=64500:1"},
		{"metrics", "/metrics"},
		{"alice-protocols", "/alice/protocols/bgp"},
		{"alice-table", "/alice/routes/table/master"},
		{"birdseye-protocols", "/birdseye/ipv4/protocols/bgp"},
		{"birdseye-filtered", "/birdseye/ipv4/routes/lc-zwild/protocol/pb_0001_as64510/64500/1101"},
		{"birdseye-route", "/birdseye/ipv4/route/12.0.0.1/table/master4"},
	} {
		b.Run(c.name, func(b *testing.B) {
			request := httptest.NewRequest(http.MethodGet, c.path, nil)
			request.Header.Set("Accept-Encoding", "gzip")
			before := cpuTime()
			for b.Loop() {
				s, w := newSite(x.speaker, x.server.site.Options), discarded{httptest.NewRecorder()}
				s.handler(func() *access { return &access{} }).ServeHTTP(w, request)
				s.background.close()
				require.Equal(b, http.StatusOK, w.Code)
			}
			b.ReportMetric((cpuTime()-before).Seconds()*1000/float64(b.N), "cpu-ms/op")
		})
	}
}
