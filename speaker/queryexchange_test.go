package speaker_test

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/logqueue"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

// A queryExchange is a running speaker. Its member n is 127.0.7.n in AS 64510+n.
type queryExchange struct {
	*speaker.Speaker
	t        testing.TB
	dir      string
	log      *logtest.Hook
	logQueue *logqueue.Queue
}

const queryPreamble = `
asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
api: off
groups:
  members:
    type: route-server-client
    families: [ipv4-unicast, ipv6-unicast]
    passive: true
    control-communities: true
    import: [accept-all]
    export: [accept-all]
`

func queryAddress(n int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 7, byte(n)}) }

// queryPeers lists members from 1 up, each with further keys.
func queryPeers(keys ...string) string {
	text := "peers:\n"
	for i, more := range keys {
		text += queryPeer(i+1, more)
	}
	return text
}

func queryPeer(n int, keys string) string {
	return fmt.Sprintf("  - {address: %v, asn: %d, group: members, %s}\n", queryAddress(n), 64510+n, keys)
}

func newQueryExchange(t testing.TB, text string) *queryExchange {
	t.Helper()
	log := logrus.New()
	log.SetOutput(io.Discard)
	x := &queryExchange{t: t, dir: t.TempDir(), log: logtest.NewLocal(log), logQueue: logqueue.For(log)}
	var err error
	x.Speaker, err = speaker.New(x.parse(text), x.logQueue.Logger())
	x.must(err)
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- x.Run(ctx) }()
	t.Cleanup(func() {
		stop()
		x.must(<-done)
	})
	return x
}

func (x *queryExchange) must(err error) {
	x.t.Helper()
	if err != nil {
		x.t.Fatal(err)
	}
}

func (x *queryExchange) parse(text string) *speaker.Config {
	x.t.Helper()
	cfg, err := speaker.ParseConfig([]byte(queryPreamble+text), "test.yaml", x.dir)
	x.must(err)
	return cfg
}

func (x *queryExchange) apply(text string) {
	x.t.Helper()
	x.must(x.Apply(x.t.Context(), x.parse(text)))
	x.must(x.Settle(x.t.Context()))
}

func (x *queryExchange) await(what string, done func() bool) {
	x.t.Helper()
	for deadline := time.Now().Add(sessiontest.Timeout); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			x.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (x *queryExchange) status(n int) speaker.PeerStatus {
	peers, err := x.Peers(x.t.Context())
	x.must(err)
	for _, p := range peers {
		if p.Config.Address == queryAddress(n) {
			return p
		}
	}
	return speaker.PeerStatus{}
}

// join returns once the member has its first table.
func (x *queryExchange) join(n int, o sessiontest.Options) *sessiontest.Member {
	x.t.Helper()
	o.Address, o.ASN = queryAddress(n), x.Config().Peer(queryAddress(n)).ASN
	m := sessiontest.Dial(x.t, x.Addrs()[0], o)
	m.EndOfRIB()
	m.Wait("the first table", func(r *sessiontest.Received) bool { return r.EndOfRIB[route.IPv4] > 0 })
	return m
}

func (x *queryExchange) joinAll(count int) []*sessiontest.Member {
	members := make([]*sessiontest.Member, count+1)
	for n := 1; n <= count; n++ {
		members[n] = x.join(n, sessiontest.Options{})
	}
	return members
}

func (x *queryExchange) attrs(text string) route.Attrs {
	x.t.Helper()
	if !strings.Contains(text, "nexthop=") {
		text += " nexthop=192.0.2.9"
	}
	attrs, err := route.ParseAttrs(text)
	x.must(err)
	return attrs
}

// received waits until each member, from 1 up, has that many routes in adj-in-pre.
func (x *queryExchange) received(counts ...int) {
	x.t.Helper()
	for i, count := range counts {
		x.await(fmt.Sprintf("%d routes from member %d", count, i+1), func() bool {
			return x.status(i + 1).Routes[route.AdjInPre].Total() == uint64(count)
		})
	}
	x.must(x.Settle(x.t.Context()))
}

func (x *queryExchange) routes(q speaker.Query) (routes []speaker.Route) {
	x.t.Helper()
	x.must(x.Routes(x.t.Context(), q, func(r speaker.Route) bool {
		routes = append(routes, r)
		return true
	}))
	return routes
}

func (x *queryExchange) logged(message string) (fields []logrus.Fields) {
	x.logQueue.Flush()
	for _, entry := range x.log.AllEntries() {
		if entry.Message == message {
			fields = append(fields, entry.Data)
		}
	}
	return fields
}

// queryName is a member's number, or "-" for the speaker itself.
func queryName(address netip.Addr) string {
	if !address.IsValid() {
		return "-"
	}
	return fmt.Sprint(address.As4()[3])
}

func queryExpect(t testing.TB, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n\t%s\nwant:\n\t%s", what, strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

func queryPrefixes(first, count int) (prefixes []string) {
	for i := first; i < first+count; i++ {
		prefixes = append(prefixes, fmt.Sprintf("%d.%d.%d.0/24", 20+i>>16, i>>8&255, i&255))
	}
	return prefixes
}
