package speaker_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	ownCommunities = `
control-communities: {deny: ["0:RS", "64531:RTT-ABOVE"], prepend-1: ["64541:RTT-UP-TO"]}
tags: {by-white-list: "65530:1", by-registro-br: "65530:2"}
prefix-sets: {registered: [20.0.0.0/16]}
`
	filteredMember = "filters: {bogon-asns: off, next-hop: off}, irr: {prefix-set: registered, origin-set: 64511, %s}"
)

func TestExplainNamesWhiteListsTagsAndRoundTripTimes(t *testing.T) {
	member := fmt.Sprintf(filteredMember, "white-list: {routes: {prefix: 21.0.0.0/16}}")
	x := newQueryExchange(t, ownCommunities+queryPeers(member, "rtt: 5ms", "rtt: 50ms"))
	m := x.joinAll(3)
	m[1].Announce(x.attrs("path=64511,7 community=65530:2,64531:10,64541:5"), "21.0.0.0/16")
	x.received(1)

	queryExpect(t, "deliveries", queryDeliveries(x.explain("21.0.0.0/16", netip.Addr{})), "1: the peer's own route", "2 from 1: accept-all",
		"3: community 64531:10: do not announce to peers with a round-trip time above 10 ms")
	c := x.explain("21.0.0.0/16", queryAddress(2)).Candidates[0]
	queryExpect(t, "steps", []string{fmt.Sprint(c.Import.Steps), fmt.Sprint(c.Export.Steps)},
		"[{filters/remove-tags [remove-community 65530:2]} {irr.white-list.routes [the route counts as registered]} "+
			"{tags/by-white-list [add-community 65530:1]} {accept-all []}]",
		"[{accept-all []} {community 64541:5: prepend once to peers with a round-trip time of up to 5 ms []}]")
}

func TestPlanFollowsTagsRouteObjectsAndRoundTripTimes(t *testing.T) {
	member := fmt.Sprintf(filteredMember, "white-list: off")
	x := newQueryExchange(t, ownCommunities+queryPeers(member, "rtt: 5ms"))
	m := x.joinAll(2)
	m[1].Announce(x.attrs("path=64511 community=64531:10"), "20.0.0.0/16", "21.0.0.0/16")
	x.received(2)
	x.must(os.WriteFile(filepath.Join(x.dir, "nicbr.txt"), []byte("AS64511|name|1|21.0.0.0/16\n"), 0o600))

	tagged := strings.Replace(ownCommunities, "by-white-list", "prefix-registered", 1)
	for text, want := range map[string][]string{
		ownCommunities + queryPeers(member, "rtt: 6ms"):  nil,
		ownCommunities + queryPeers(member, "rtt: 11ms"): {"2 in +0 -0 ~0 out +0 -1 ~0"},
		tagged + queryPeers(member, "rtt: 5ms"):          {"1 in +0 -0 ~1 out +0 -0 ~0", "2 in +0 -0 ~0 out +0 -0 ~1"},
		ownCommunities + queryPeers(fmt.Sprintf(filteredMember, "route-objects: {registro-br: nicbr.txt}"), "rtt: 5ms"): {
			"1 in +1 -0 ~0 out +0 -0 ~0", "2 in +0 -0 ~0 out +1 -0 ~0",
		},
		ownCommunities + queryPeers(member+", max-prefixes: 1", "rtt: 5ms"): nil,
		ownCommunities + queryPeers(member+", max-prefixes: {limit: 1, count-rejected: true}", "rtt: 5ms"): {
			"1 in +0 -1 ~0 out +0 -0 ~0 reset", "2 in +0 -0 ~0 out +0 -1 ~0",
		},
	} {
		queryExpect(t, text, queryPeerPlans(x.plan(text)), want...)
	}
}
