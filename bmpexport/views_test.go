package bmpexport_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

func TestEachViewHasItsOwnStageOfARoute(t *testing.T) {
	x := exchange(t, peers{1: "import: inwards", 2: external + "export: outwards", 3: ""})
	x.Extra = `policies:
  inwards: [{match: {community: "65000:1"}, action: reject}, {set: {add-community: "65000:2"}, action: accept}]
  outwards: [{set: {med: 9}, action: accept}]`
	st := x.Station("")
	x.Start()
	from, outside, routeServerClient := x.Join(1), x.Join(2), x.Join(3)
	from.Announce("localpref=500", netA)
	from.Announce("community=65000:1", netB)
	from.Announce("path=64501,64500", netC)
	for range 2 { // live, then dumped
		x.Exact()
		const accepted = "path=64501 nexthop=192.0.2.1 community=65000:2"
		hasAttrs(t, "adj-in-pre", st.Lookup(from.Address, route.AdjInPre, nlri(netA)), "path=64501 nexthop=192.0.2.1 localpref=500")
		hasAttrs(t, "adj-in-post", st.Lookup(from.Address, route.AdjInPost, nlri(netA)), accepted)
		hasAttrs(t, "Loc-RIB", st.Lookup(collector.LocRIB, route.LocRIB, nlri(netA)), accepted)
		hasAttrs(t, "adj-out-pre", st.Lookup(outside.Address, route.AdjOutPre, nlri(netA)), "path=64501 community=65000:2")
		hasAttrs(t, "adj-out-post", outside.Received().Route(netA), "path=64500,64501 nexthop=192.0.2.254 med=9 community=65000:2")
		hasAttrs(t, "a client's adj-out-post", routeServerClient.Received().Route(netA), accepted)
		// The rejected route and the looped one are in adj-in-pre alone.
		equal(t, "totals", st.Totals(), collector.Counts{{3}, {1}, {1}, {2}, {2}})
		st.Restart()
	}
}

func TestARouteThatPolicyNowRejectsIsWithdrawn(t *testing.T) {
	x := exchange(t, peers{1: "", 2: "", 3: ""})
	x.Extra = rejectTagged
	st := x.Station("on-policy-change: diff")
	x.Start()
	from, to, other := x.Join(1), x.Join(2), x.Join(3)
	from.Announce("community=65000:1", netA)
	from.Announce("", netB)
	x.Exact()
	holdings := func() [4]int {
		x.Exact()
		in, out := st.Peer(from.Address).Routes, st.Peer(to.Address).Routes
		return [4]int{in.Of(route.AdjInPost), out.Of(route.AdjOutPre), len(to.Received().Routes), len(other.Received().Routes)}
	}
	x.Peers[2] = "export: untagged"
	x.Reload()
	equal(t, "after export changed", holdings(), [4]int{2, 2, 1, 2})
	x.Peers[1] = "import: untagged"
	x.Reload()
	equal(t, "after import changed", holdings(), [4]int{1, 1, 1, 1})
	from.Announce("community=65000:1", netB)
	equal(t, "after the route changed", holdings(), [4]int{0, 0, 0, 0})
	equal(t, "route refreshes asked for", len(from.Received().Refreshes), 0)
}

func TestEveryViewEndsItsDumpEvenWhenEmpty(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("").Record()
	x.Start()
	x.Join(1)
	x.Connect(2, options{}) // an old router, which sends no End-of-RIB
	for range 2 {
		x.Exact()
		equal(t, "markers: two peers of four views, and Loc-RIB, in two families", len(exchangetest.Events[*collector.Monitoring](st)), 18)
		st.Record().Restart()
	}
}

func TestEndOfRIBFollowsTheWholeDump(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("")
	x.Start()
	from := x.Join(1)
	x.Join(2)
	from.AnnounceRoutes(from.Attrs(route.IPv4, ""), exchangetest.Block(route.IPv4, 0, 7000)...)
	x.Exact()
	st.Record().Restart()
	x.Exact()
	ended := map[string]bool{}
	for _, m := range exchangetest.Events[*collector.Monitoring](st) {
		view := fmt.Sprint(m.Name(), " ", m.View, " ", m.Updates[0].Family)
		if ended[view] {
			t.Fatalf("%s goes on after its End-of-RIB", view)
		}
		ended[view] = m.Updates[0].Kind == route.EndOfRIB
	}
	equal(t, "totals", st.Totals(), collector.Counts{{7000}, {7000}, {7000}, {7000}, {7000}})
}

func TestAFlappedPeersSameRoutesAreReportedAgain(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	x.Extra = rejectTagged
	plain, filtered := x.Station(""), x.Station("filter: untagged")
	x.Start()
	x.Join(2).Announce("", netB)
	for range 3 {
		m := x.Join(1)
		m.Announce("", netA)
		x.Exact()
		for _, st := range []*station{plain, filtered} {
			equal(t, "its views", st.Peer(m.Address).Routes, collector.Counts{{1}, {1}, {}, {1}, {1}})
		}
		m.Crash()
	}
}

func TestChangesDuringADumpAreNeitherLostNorOvertaken(t *testing.T) {
	x := exchange(t, peers{1: "", 2: "", 3: ""})
	st := x.Station("")
	x.Start()
	from, leaving := x.Join(1), x.Join(2)
	x.Join(3)
	routes := largeTable(from)
	leaving.Announce("", netA)
	x.Exact()
	stallInDump(t, x, st)
	// Some of each kind are dumped already, and some not.
	for some := range slices.Chunk(routes, 100) {
		from.WithdrawRoutes(some[:20]...)
		flood(from, some[20:30], 20, 1)
	}
	leaving.Crash()
	x.ExactAt()
	x.Join(2).AnnounceRoutes(leaving.Attrs(route.IPv6, ""), exchangetest.Block(route.IPv6, 0, 3000)...)
	x.ExactAt()
	st.Resume()
	x.Exact()
	equal(t, "Loc-RIB", st.Totals()[route.LocRIB], [2]int{6640, 3000})
}

func TestAStationFollowsOnlyItsPeersFamiliesAndViews(t *testing.T) {
	x := exchange(t, peers{1: "labels: [kind=wholesale]", 2: ""})
	st := x.Station("peers: [kind=wholesale], families: ipv6-unicast, views: [adj-in-post, loc-rib, adj-out-post]")
	x.Start()
	x.Join(1).Announce("", netA, net6)
	x.Join(2).Announce("", netB, "2001:db8:b::/48")
	for range 2 {
		x.Exact()
		equal(t, "totals", st.Totals(), collector.Counts{{}, {0, 1}, {0, 2}, {}, {0, 1}})
		locRIB := st.Peer(collector.LocRIB).Up
		equal(t, "the families of Loc-RIB's OPEN", locRIB.Families, onlyIPv6)
		equal(t, "the F flag, where that family is whole", locRIB.Filtered(), false)
		st.Restart()
	}
}

func TestAFilterSetsTheFFlagAndHidesRoutesWhole(t *testing.T) {
	x := exchange(t, peers{1: "add-path: both", 2: "add-path: both"})
	x.Extra = `policies:
  picky: [{match: {community: "65000:1"}, action: reject}, {match: {prefix: ` + netC + `}, action: reject}, {action: accept}]`
	st := x.Station("filter: picky")
	st.Passes = func(p route.Prefix, a route.Attrs) bool { return untagged(p, a) && p != nlri(netC).Prefix }
	x.Start()
	from := x.JoinWith(1, options{AddPathSend: route.AllFamilies})
	x.JoinWith(2, options{AddPathReceive: route.AllFamilies})
	x.Exact()
	equal(t, "the F flag", st.Peer(collector.LocRIB).Up.Filtered(), true)

	each := func(count int) {
		t.Helper()
		x.Exact()
		equal(t, "totals", st.Totals(), collector.Counts{{count}, {count}, {count}, {count}, {count}})
	}
	from.AnnounceRoutes(from.Attrs(route.IPv4, ""), nlri(netA), nlri(netC), nlri(netB))
	each(2)
	from.Announce("community=65000:1", netA)
	each(1)
	from.Withdraw(netA, netB, netC)
	each(0)
	for _, p := range st.Peers() {
		equal(t, "withdrawals of routes that it was never told of", p.Redundant, 0)
	}
}

func TestAPromisedEndOfRIBIsWaitedFor(t *testing.T) {
	x := exchange(t, peers{1: "graceful-restart: true", 2: ""})
	st := x.Station("")
	x.Start()
	promising := x.Connect(1, restartable(nil))
	promising.Announce("", netA)
	x.Await("the route", func() bool { return st.Peer(promising.Address).Routes.Of(route.AdjInPre) == 1 })
	// This one has been silent for less time, so the marker of the first would have come by now.
	silent := x.Connect(2, options{})
	x.Await("the presumed marker", func() bool { return st.Peer(silent.Address).EndOfRIB[route.AdjInPre] == route.AllFamilies })
	equal(t, "markers before the peer's own", st.Peer(promising.Address).EndOfRIB[route.AdjInPre], 0)
	promising.EndOfRIB()
	x.Exact()
}
