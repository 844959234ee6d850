package speaker_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func TestASearchListsAndCountsTheSameRoutes(t *testing.T) {
	x := newQueryExchange(t, queryPeers("", "filters: {next-hop: off, bogon-asns: false}", ""))
	m := x.joinAll(3)
	m[1].Announce(x.attrs("path=64511,3356,15169 nexthop=192.0.2.10 community=64511:666"), "20.1.0.0/16", "20.2.0.0/16")
	m[2].Announce(x.attrs("path=64512,33560 nexthop=192.0.2.20"), "20.3.0.0/16")
	m[2].Announce(x.attrs("path=64512,3356 nexthop=192.0.2.20"), "10.0.0.0/8")
	x.received(2, 2)

	path, err := speaker.ParsePathSearch("3356")
	x.must(err)
	community, err := speaker.ParseCommunitySearch("(64511,*)")
	x.must(err)
	reason, err := speaker.ParseCommunitySearch("64500:1101:*")
	x.must(err)
	for name, c := range map[string]struct {
		query speaker.Query
		want  [3]int // in adj-in-pre, among its rejected routes, and in adj-out-post
	}{
		"path":       {speaker.Query{Paths: []speaker.PathSearch{path}}, [3]int{3, 1, 4}},
		"community":  {speaker.Query{CommunitySearches: []speaker.CommunitySearch{community}}, [3]int{2, 0, 4}},
		"reason":     {speaker.Query{CommunitySearches: []speaker.CommunitySearch{reason}}, [3]int{0, 1, 0}},
		"next hop":   {speaker.Query{NextHop: netip.MustParsePrefix("192.0.2.20/32")}, [3]int{2, 1, 2}},
		"RPKI":       {speaker.Query{RPKI: []speaker.Validity{speaker.Unchecked}}, [3]int{4, 1, 6}},
		"other RPKI": {speaker.Query{RPKI: []speaker.Validity{speaker.Valid, speaker.Invalid}}, [3]int{}},
		"ASPA":       {speaker.Query{ASPA: []speaker.ASPAState{route.ASPAUnchecked}}, [3]int{4, 1, 6}},
		"other ASPA": {speaker.Query{ASPA: []speaker.ASPAState{route.ASPAInvalid}}, [3]int{}},
	} {
		for i, view := range []route.View{route.AdjInPre, route.AdjInPre, route.AdjOutPost} {
			q := c.query
			q.View, q.Rejected = view, i == 1
			past := speaker.Window{From: netip.MustParsePrefix("200.0.0.0/8"), Prefixes: 1}
			margins, err := x.RoutesIn(t.Context(), q, past, func(speaker.Route) bool { return true })
			x.must(err)
			queryExpect(t, fmt.Sprint(name, " ", i), []string{fmt.Sprint(len(x.routes(q)), margins.Behind)}, fmt.Sprint(c.want[i], c.want[i]))
		}
	}
}
