//go:build collectors

package collectors

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

const (
	bounces = 200
	// longRoute has this many communities, which is too long for a message of RFC 4271.
	longRoute = 1500
)

// A heldRoute is what every collector can say of a route.
type heldRoute struct {
	peer          netip.Addr // zero for Loc-RIB
	view          route.View
	prefix        netip.Prefix
	pathID        uint32
	path, nextHop string
	communities   int
}

// A program is one kind of collector.
type program struct {
	preset, variable string
	views            route.Views // those that it can hold
	// onePath says that it keeps any one of a peer's paths to a prefix, without its identifier.
	onePath bool
	// start runs it with BMP on a port of loopback, until the test ends or stop is called.
	start func(t *testing.T, path string, port int) (lister, stopper)
}

var programs = []program{
	{"pmacct", "PMBMPD", route.AllViews, false, startPmbmpd},
	{"gobmp", "GOBMP", route.AllViews, false, startGobmp},
	{"akvorado", "AKVORADO_BMP", 1 << route.AdjInPost, false, startAkvorado},
	{"bio-rd", "BIO_RIS", 1 << route.AdjInPost, true, startRIS},
}

// A trial is an exchange that feeds one collector.
type trial struct {
	*exchangetest.Exchange
	t       *testing.T
	program program
	path    string
	port    int
	routes  lister
	stop    stopper
	members []*exchangetest.Member
}

func freePort(t *testing.T) int {
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return int(netip.MustParseAddrPort(l.Addr().String()).Port())
}

func startTrial(t *testing.T, p program, keys string, peers exchangetest.Peers) *trial {
	x := &trial{Exchange: exchangetest.New(t, peers), t: t, program: p, path: os.Getenv(p.variable), port: freePort(t)}
	if x.path == "" {
		t.Fatalf("set %s to the program's path, or choose others with -run", p.variable)
	}
	x.Extra = `policies:
  untagged: [{match: {community: "65000:1"}, action: reject}, {action: accept}]
  marked: [{set: {add-community: "65000:2"}, action: accept}]`
	x.OutsideStation(netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(x.port)), keys)
	x.routes, x.stop = p.start(t, x.path, x.port)
	x.Start()
	return x
}

// newTrial has a peer for each thing that some collector misreads.
func newTrial(t *testing.T, p program, keys string) *trial {
	x := startTrial(t, p, keys, exchangetest.Peers{
		1: "extended-messages: true, import: untagged, labels: [a, b]",
		2: "add-path: send, extended-messages: true",
		3: "add-path: receive",
		4: "",
		5: "add-path: send",
	})
	x.members = make([]*exchangetest.Member, 6) // by their numbers
	x.joinAll()
	return x
}

func (x *trial) joinAll() {
	router := netip.MustParseAddr("192.0.2.2") // of two sessions, as a member's IPv4 and IPv6 are
	ipv4, ipv6 := route.Families(0).With(route.IPv4), route.Families(0).With(route.IPv6)
	for n, o := range []sessiontest.Options{
		1: {ExtendedMessages: true},
		2: {RouterID: router, Families: ipv4, AddPathReceive: ipv4, ExtendedMessages: true},
		3: {AddPathSend: route.AllFamilies},
		4: {TwoOctetAS: true},
		5: {RouterID: router, Families: ipv6, AddPathReceive: ipv6},
	} {
		if n > 0 {
			x.members[n] = x.JoinWith(n, o)
		}
	}
	m := x.members
	m[1].Announce("path=64501,200000", "203.0.113.0/24", "198.51.100.0/25", "2001:db8:a::/48")
	m[1].Announce("community=65000:1", "198.18.1.0/24")
	m[1].Announce("", "198.18.2.0/24")
	m[2].Announce("path=64502,7,7", "203.0.113.0/24", "44.0.0.0/24")
	m[4].Announce("path=64504,200001", "198.18.4.0/24")
	m[5].Announce("", "2001:db8:5::/48")
	for id, words := range []string{"path=64503,1", "path=64503,2,2"} {
		for _, r := range sessiontest.Routes("198.18.3.0/24", "2001:db8:3::/48") {
			r.PathID = uint32(id + 1)
			m[3].AnnounceRoutes(m[3].Attrs(r.Prefix.Family, words), r)
		}
	}
	x.ExactAt()
	communities := make([]string, longRoute)
	for i := range communities {
		communities[i] = fmt.Sprint("65001:", i)
	}
	m[1].Announce("community="+strings.Join(communities, ","), "198.18.2.0/24")
	x.ExactAt()
}

// given lists the views of the station.
func (x *trial) given() (routes []heldRoute) {
	station := &x.Config().Stations[0]
	for view := range x.program.views.All() {
		x.Must(x.Routes(x.t.Context(), speaker.Query{View: view}, func(r speaker.Route) bool {
			held := heldRoute{r.Peer, view, r.Prefix, r.PathID, r.Attrs.ASPath().String(), r.Attrs.NextHop().String(), r.Attrs.Communities().Len()}
			if station.MaxMessage != route.MaxMessage || held.communities < longRoute {
				routes = append(routes, held)
			}
			return true
		}))
	}
	return routes
}

// onePathEach keeps one path for each peer and prefix: the one that is held, if any is.
func onePathEach(given, held []heldRoute) []heldRoute {
	kept := map[heldRoute]heldRoute{}
	for _, r := range given {
		r.pathID = 0
		key := heldRoute{peer: r.peer, prefix: r.prefix}
		if _, has := kept[key]; !has || slices.Contains(held, r) {
			kept[key] = r
		}
	}
	return slices.Collect(maps.Values(kept))
}

func (x *trial) differences() error {
	held, err := x.routes()
	if err != nil {
		return err
	}
	given := x.given()
	if x.program.onePath {
		given = onePathEach(given, held)
	}
	surplus := map[heldRoute]int{}
	for _, r := range held {
		surplus[r]++
	}
	for _, r := range given {
		surplus[r]--
	}
	var lines []string
	for r, n := range surplus {
		if n != 0 {
			lines = append(lines, fmt.Sprintf("%v %v %v #%d [%s] via %s, %d communities: %+d", r.peer, r.view, r.prefix, r.pathID, r.path, r.nextHop, r.communities, n))
		}
	}
	if len(lines) == 0 {
		return nil
	}
	slices.Sort(lines)
	return fmt.Errorf("%w: %d, in %d routes:\n%s", errDiffers, len(lines), len(given), strings.Join(lines[:min(len(lines), 12)], "\n"))
}

var errDiffers = errors.New("differences")

// drain waits until the station has been written everything.
func (x *trial) drain() {
	x.t.Helper()
	x.ExactAt()
	x.Await("the station's stream", func() bool {
		statuses, err := x.Stations(x.t.Context())
		return err == nil && statuses[0].State == "up" && statuses[0].Lag == 0
	})
}

func (x *trial) agree(after string) {
	x.t.Helper()
	x.drain()
	x.Eventually(func() error {
		if err := x.differences(); err != nil {
			return fmt.Errorf("after %s: %w", after, err)
		}
		return nil
	})
}

func TestACollectorHoldsTheViewsWithItsPreset(t *testing.T) {
	for _, p := range programs {
		t.Run(p.preset, func(t *testing.T) {
			x := newTrial(t, p, "collector: "+p.preset)
			x.agree("the start")
			for i := range bounces {
				// A label bounces at once, and a policy after a sweep.
				x.Peers[2] = fmt.Sprintf("add-path: send, extended-messages: true, labels: [n%d], import: %s", i/2, []string{"accept-all", "marked"}[(i+1)/2%2])
				x.Reload()
				x.agree(fmt.Sprint("bounce ", i+1))
			}
			statuses, err := x.Stations(t.Context())
			if x.Must(err); statuses[0].Bounces != bounces {
				t.Errorf("%d bounces, want %d", statuses[0].Bounces, bounces)
			}

			for i := range bounces {
				x.Peers[2] = fmt.Sprintf("add-path: send, extended-messages: true, labels: [m%d]", i)
				x.Reload()
				x.members[2].Announce(fmt.Sprint("path=64502,", i+1), "44.0.0.0/24")
			}
			x.agree("bounces in quick succession")

			x.members[2].Crash()
			for i, r := range sessiontest.Routes("198.18.3.0/24", "2001:db8:3::/48") {
				r.PathID = uint32(i + 1)
				x.members[3].WithdrawRoutes(r)
			}
			x.members[1].Withdraw("203.0.113.0/24")
			x.agree("a lost session and withdrawals")

			x.Stop()
			for _, m := range x.members[1:] {
				m.Crash()
			}
			x.Start()
			x.joinAll()
			x.agree("the server's restart")

			x.stop()
			x.routes, x.stop = p.start(t, x.path, x.port)
			x.agree("the collector's restart")
			t.Logf("%d routes agree", len(x.given()))
		})
	}
}

// This shows that the comparison can fail, and that each preset is still needed.
func TestACollectorHoldsWrongRoutesWithoutItsPreset(t *testing.T) {
	for _, p := range programs {
		t.Run(p.preset, func(t *testing.T) {
			x := newTrial(t, p, "")
			x.drain()
			time.Sleep(3 * time.Second) // nothing says when a collector has finished
			err := x.differences()
			if !errors.Is(err, errDiffers) {
				t.Fatalf("got %v, want differences", err)
			}
			t.Log(err)
		})
	}
}
