package bmpexport_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

type sent = map[int]string // attributes by peer; a peer left out is sent nothing

// An offer is one announcement of the same prefix, withdrawn before the next.
type offer struct {
	from  int
	words string
	want  sent
}

const (
	via1 = "path=64501 nexthop=192.0.2.1 "
	self = " nexthop=192.0.2.254 "
)

var oversized = "attr=200:e0:" + strings.Repeat("ab", 5000)

var routingCases = []struct {
	name, extra, prefix string
	peers               peers
	options             map[int]options
	offers              []offer
}{{
	name:  "clients get the route untouched and external peers through us",
	peers: peers{1: "", 2: "", 3: external, 4: internal, 5: internal + ourHops + "next-hop-self: true"},
	offers: []offer{{1, "med=5", sent{
		2: via1 + "med=5", 3: "path=64500,64501" + self,
		4: via1 + "med=5 localpref=100", 5: "path=64501 med=5 localpref=100" + self,
	}}},
}, {
	name:  "well-known communities",
	peers: peers{1: "", 2: "", 3: internal, 4: "no-export: pass"},
	offers: []offer{
		{1, "community=no-export", sent{3: via1 + "community=no-export localpref=100", 4: via1 + "community=no-export"}},
		{1, "community=no-advertise", sent{4: via1 + "community=no-advertise"}},
		{1, "community=graceful-shutdown", sent{
			2: via1 + "community=graceful-shutdown", 3: via1 + "community=graceful-shutdown localpref=0", 4: via1 + "community=graceful-shutdown",
		}},
	},
}, {
	name:  "confederation",
	extra: "confederation: {id: 64999, members: [64500, 65001, 65002]}",
	peers: peers{1: "type: confederation, asn: 65001", 2: "type: confederation, asn: 65002", 3: external, 4: internal},
	offers: []offer{
		{1, "path=(65001),64700 localpref=200 med=5", sent{
			2: "path=(64500,65001),64700 nexthop=192.0.2.1 localpref=200 med=5",
			3: "path=64999,64700" + self,
			4: "path=(65001),64700 nexthop=192.0.2.1 localpref=200 med=5",
		}},
		{3, "community=no-export-subconfed", sent{4: "path=64503 nexthop=192.0.2.3 localpref=100 community=no-export-subconfed"}},
		{1, "path=(65001,64500),64700 localpref=100", nil},
		{3, "path=64503,64999", nil},
	},
}, {
	name:  "reflection",
	extra: "cluster-id: 192.0.2.253",
	peers: peers{1: client, 2: client, 3: internal, 4: internal, 5: external},
	offers: []offer{
		{3, "localpref=100", sent{
			1: "nexthop=192.0.2.3 localpref=100 originator=127.0.1.3 cluster=192.0.2.253",
			2: "nexthop=192.0.2.3 localpref=100 originator=127.0.1.3 cluster=192.0.2.253",
			5: "path=64500" + self,
		}},
		{1, "localpref=100 originator=10.0.0.1 cluster=10.0.0.2", sent{
			2: "nexthop=192.0.2.1 localpref=100 originator=10.0.0.1 cluster=192.0.2.253,10.0.0.2",
			3: "nexthop=192.0.2.1 localpref=100 originator=10.0.0.1 cluster=192.0.2.253,10.0.0.2",
			4: "nexthop=192.0.2.1 localpref=100 originator=10.0.0.1 cluster=192.0.2.253,10.0.0.2",
			5: "path=64500" + self,
		}},
		{1, "localpref=100 originator=192.0.2.254", nil},
		{1, "localpref=100 originator=10.0.0.1 cluster=10.0.0.2,192.0.2.253", nil},
	},
}, {
	name:  "extended and large communities",
	peers: peers{1: "", 2: "", 3: external},
	offers: []offer{{1, "ext=rt:65000:1,0x4001000000000001 large=65000:1:2", sent{
		2: via1 + "ext=rt:65000:1,0x4001000000000001 large=65000:1:2", 3: "path=64500,64501 ext=rt:65000:1 large=65000:1:2" + self,
	}}},
}, {
	name:   "AS 0",
	peers:  peers{1: "", 2: ""},
	offers: []offer{{1, "path=64501,0", nil}, {1, "aggregator=0:192.0.2.9", sent{2: via1}}},
}, {
	name:  "unknown attributes",
	peers: peers{1: "", 2: "", 3: external},
	offers: []offer{{1, "attr=200:c0:beef attr=201:80:cafe", sent{
		2: via1 + "attr=200:e0:beef attr=201:80:cafe", 3: "path=64500,64501 attr=200:e0:beef" + self,
	}}},
}, {
	name:    "IPv4 with an IPv6 next hop",
	peers:   peers{1: "", 2: "", 3: "", 4: external},
	options: map[int]options{1: {ExtendedNextHop: true}, 2: {ExtendedNextHop: true}},
	offers:  []offer{{1, "nexthop=2001:db8::1,fe80::1", sent{2: "path=64501 nexthop=2001:db8::1,fe80::1", 4: "path=64500,64501" + self}}},
}, {
	name:   "link-local next hops",
	prefix: net6,
	peers:  peers{1: "", 2: "", 3: external},
	offers: []offer{{1, "nexthop=2001:db8::1,fe80::1", sent{2: "path=64501 nexthop=2001:db8::1,fe80::1", 3: "path=64500,64501 nexthop=2001:db8::fe"}}},
}, {
	name:  "default reject",
	peers: peers{1: "", 2: "import: [], export: []", 3: external + "import: [], export: []", 4: internal + "import: [], export: []"},
	offers: []offer{
		{1, "", sent{4: via1 + "localpref=100"}},
		{2, "", nil},
		{3, "", nil},
		{4, "path=64700 localpref=100", sent{1: "path=64700 nexthop=192.0.2.4"}},
	},
}, {
	name:  "roles",
	peers: peers{1: "role: rs", 2: "role: rs", 3: external + "role: customer", 4: external + "role: peer"},
	offers: []offer{
		{1, "", sent{2: via1 + "otc=64500", 3: "path=64500,64501" + self, 4: "path=64500,64501 otc=64500" + self}},
		{3, "", sent{1: "path=64503 nexthop=192.0.2.3 otc=64503", 2: "path=64503 nexthop=192.0.2.3 otc=64503"}},
		{1, "otc=64700", nil},
		{4, "otc=64700", nil},
	},
}, {
	name:  "control communities",
	peers: peers{1: "control-communities: true", 2: "control-communities: true", 3: "control-communities: true"},
	offers: []offer{
		{1, "community=0:64502,65000:9", sent{3: via1 + "community=65000:9"}},
		{1, "large=64500:0:0,64500:1:64502", sent{2: via1}},
		{1, "community=65512:64502", sent{2: "path=64501,64501,64501 nexthop=192.0.2.1", 3: via1}},
		{1, "large=64500:101:0,64500:103:64503", sent{2: "path=64501,64501 nexthop=192.0.2.1", 3: "path=64501,64501,64501,64501 nexthop=192.0.2.1"}},
		{1, "community=65281:64502,65282:64503", sent{2: via1 + "community=no-export", 3: via1 + "community=no-advertise"}},
	},
}, {
	name:   "blackholes",
	extra:  "blackhole: {next-hop: [192.0.2.66]}\nprefix-sets: {registered: [" + netA + "]}",
	prefix: "203.0.113.7/32",
	peers:  peers{1: "blackholing: true, irr: {prefix-set: registered}", 2: ""},
	offers: []offer{
		{1, "community=blackhole", sent{2: "path=64501 nexthop=192.0.2.66 community=blackhole,no-export"}},
		{2, "community=blackhole", sent{1: "path=64502 nexthop=192.0.2.2"}},
	},
}}

func TestWhatEachKindOfPeerIsSent(t *testing.T) {
	t.Parallel()
	for _, c := range routingCases {
		t.Run(c.name, func(t *testing.T) {
			x := exchange(t, c.peers)
			x.Extra = c.extra
			x.Station("")
			x.Start()
			members, prefix := map[int]*member{}, c.prefix
			if prefix == "" {
				prefix = netA
			}
			for _, n := range slices.Sorted(maps.Keys(c.peers)) {
				members[n] = x.JoinWith(n, c.options[n])
			}
			for _, o := range c.offers {
				members[o.from].Announce(o.words, prefix)
				x.Exact()
				for n, m := range members {
					hasAttrs(t, fmt.Sprintf("%q from %d to %d", o.words, o.from, n), m.Received().Route(prefix), o.want[n])
				}
				members[o.from].Withdraw(prefix)
				x.Exact()
			}
		})
	}
}

func TestARouteTooLargeForOnePeerIsWithdrawnFromItAlone(t *testing.T) {
	x := exchange(t, peers{1: "", 2: "", 3: ""})
	x.Station("")
	x.Start()
	from, large, small := x.JoinWith(1, options{ExtendedMessages: true}), x.JoinWith(2, options{ExtendedMessages: true}), x.Join(3)
	from.Announce("", netA)
	x.Exact()
	hasAttrs(t, "while it fits", small.Received().Route(netA), via1)
	from.Announce(oversized, netA)
	x.Exact()
	hasAttrs(t, "with extended messages", large.Received().Route(netA), via1+oversized)
	hasAttrs(t, "without", small.Received().Route(netA), "")
	equal(t, "log lines", x.Logged("too large", netA, small.Address.String()), 1)
}

func TestEnhancedRefreshRemovesWhatIsNotRepeated(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("")
	x.Start()
	from, to := x.JoinWith(1, options{EnhancedRefresh: true}), x.JoinWith(2, options{EnhancedRefresh: true})
	from.Announce("", netA, netB, net6)
	x.Exact()
	from.Refresh(route.IPv4, 1)
	from.Announce("", netA, netC)
	x.Exact()
	equal(t, "routes meanwhile", len(to.Received().Routes), 4)
	from.Refresh(route.IPv4, 2)
	delete(from.Announced, nlri(netB))
	x.Exact()
	equal(t, "routes afterwards", len(to.Received().Routes), 3)

	st.Record()
	to.Refresh(route.IPv6, 0)
	to.Wait("both markers", func(r *sessiontest.Received) bool { return len(r.Refreshes) == 2 })
	x.Exact()
	equal(t, "the markers", to.Received().Refreshes, [][]byte{sessiontest.Message(5, 0, 2, 1, 1), sessiontest.Message(5, 0, 2, 2, 1)})
	equal(t, "UPDATEs of the refresh in adj-out-post", len(monitored(st, to.Address, route.AdjOutPost)), 1)
}

func TestDrainMarksAllThatIsSentAndBouncesNobody(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("")
	x.Start()
	from, to := x.Join(1), x.Join(2)
	from.Announce("", netA)
	x.Exact()
	x.Must(x.Drain(t.Context(), true))
	x.Reload()
	from.Announce("", netB)
	x.Exact()
	for _, prefix := range []string{netA, netB} {
		hasAttrs(t, "draining", to.Received().Route(prefix), via1+"community=graceful-shutdown")
	}
	x.Must(x.Drain(t.Context(), false))
	x.Exact()
	hasAttrs(t, "afterwards", to.Received().Route(netA), via1)
	equal(t, "Peer Downs", st.Peer(exchangetest.Address(2)).Downs, 0)
}
