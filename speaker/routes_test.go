package speaker_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

// listing shows each route as "whose prefix source", and why it was rejected.
func (x *queryExchange) listing(q speaker.Query) (lines []string) {
	x.t.Helper()
	for _, r := range x.routes(q) {
		line := fmt.Sprint(queryName(r.Peer), " ", r.Prefix, " from ", queryName(r.Source))
		for _, mark := range []struct {
			on   bool
			text string
		}{
			{r.PathID != 0, fmt.Sprint(" #", r.PathID)},
			{r.Stale, " stale"},
			{r.Damped, " damped"},
			{r.RejectedBy != "", ": " + r.RejectedBy},
			{r.Reason != 0, fmt.Sprint(" =", r.Reason)},
		} {
			if mark.on {
				line += mark.text
			}
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	return lines
}

func TestRoutesSelectsByEveryFilter(t *testing.T) {
	x := newQueryExchange(t, `
policies:
  retail: [{name: private, match: {community: "64511:666"}, action: reject}, {action: accept}]
`+queryPeers("", "filters: {next-hop: off, bogon-asns: false}", "export: [retail]"))
	m := x.joinAll(3)
	m[1].Announce(x.attrs("path=64511 community=64511:666 large=64511:1:2 ext=rt:64511:7"), "20.1.0.0/16")
	m[1].Announce(x.attrs("path=64511,3000 community=0:64513"), "20.1.1.0/24")
	m[1].Announce(x.attrs("path=64511,64500"), "20.1.1.128/25")
	m[1].Announce(x.attrs("path=64511 nexthop=2001:db8::1"), "2a00:1::/32")
	m[2].Announce(x.attrs("path=64512,3000"), "20.1.0.0/16")
	m[2].Announce(x.attrs("path=64512"), "10.0.0.0/8")
	x.must(x.Originate(t.Context(), speaker.Origination{Prefix: netip.MustParsePrefix("30.0.0.0/8"), PathID: 4}))
	x.received(4, 2)

	prefix := netip.MustParsePrefix
	target, err := route.ParseExtCommunity("rt:64511:7")
	x.must(err)
	const (
		loop   = "1 20.1.1.128/25 from 1: AS loop: the path holds our AS number"
		bogon  = "2 10.0.0.0/8 from 2: filters/bogon-prefixes =3"
		retail = "3 20.1.0.0/16 from 1: retail/private"
		denied = "3 20.1.1.0/24 from 1: community 0:64513: do not announce to AS64513"
	)
	for _, c := range []struct {
		query speaker.Query
		want  []string
	}{
		{speaker.Query{View: route.AdjInPre, Peer: queryAddress(2)}, []string{bogon, "2 20.1.0.0/16 from 2"}},
		{speaker.Query{View: route.AdjInPre, Rejected: true}, []string{loop, bogon}},
		{speaker.Query{View: route.AdjInPre, Rejected: true, LargeCommunities: []route.LargeCommunity{{Global: 64500, Local1: 1101, Local2: 3}}}, []string{bogon}},
		{speaker.Query{View: route.AdjInPre, Families: route.Families(0).With(route.IPv6)}, []string{"1 2a00:1::/32 from 1"}},
		{speaker.Query{View: route.AdjInPre, Prefix: prefix("30.0.0.0/8")}, nil},
		{speaker.Query{View: route.AdjInPost, Prefix: prefix("30.0.0.0/8")}, []string{"- 30.0.0.0/8 from - #4"}},
		{speaker.Query{View: route.AdjInPost, OriginAS: 3000}, []string{"1 20.1.1.0/24 from 1", "2 20.1.0.0/16 from 2"}},
		{speaker.Query{View: route.AdjInPost, Communities: []route.Community{64511<<16 | 666}, ExtCommunities: []route.ExtCommunity{target}}, []string{"1 20.1.0.0/16 from 1"}},
		{speaker.Query{View: route.AdjInPost, Communities: []route.Community{64511<<16 | 666, 64513}}, nil},
		{speaker.Query{View: route.AdjInPre, Prefix: prefix("20.1.1.200/32"), Match: speaker.MatchLongest}, []string{loop}},
		{speaker.Query{View: route.AdjInPre, Peer: queryAddress(2), Prefix: prefix("20.1.1.200/32"), Match: speaker.MatchLongest}, []string{"2 20.1.0.0/16 from 2"}},
		{speaker.Query{View: route.LocRIB, Prefix: prefix("20.1.1.200/32"), Match: speaker.MatchLongest}, []string{"- 20.1.1.0/24 from 1"}},
		{speaker.Query{View: route.LocRIB, Prefix: prefix("20.1.1.200/32")}, nil},
		{speaker.Query{View: route.AdjInPre, Prefix: prefix("20.1.0.0/17"), Match: speaker.MatchMoreSpecific}, []string{"1 20.1.1.0/24 from 1", loop}},
		{speaker.Query{View: route.LocRIB}, []string{"- 20.1.0.0/16 from 1", "- 20.1.1.0/24 from 1", "- 2a00:1::/32 from 1", "- 30.0.0.0/8 from -"}},
		{speaker.Query{View: route.LocRIB, Peer: queryAddress(2)}, nil},
		{speaker.Query{View: route.AdjOutPre, Prefix: prefix("20.1.0.0/16")}, []string{"1 20.1.0.0/16 from 2", "2 20.1.0.0/16 from 1", retail}},
		{speaker.Query{View: route.AdjOutPre, Rejected: true}, []string{retail, denied}},
		{speaker.Query{View: route.AdjOutPost, Peer: queryAddress(3)}, []string{"3 20.1.0.0/16 from 2", "3 2a00:1::/32 from 1", "3 30.0.0.0/8 from -"}},
	} {
		queryExpect(t, fmt.Sprintf("%+v", c.query), x.listing(c.query), c.want...)
	}

	keep := func(speaker.Route) bool { return true }
	if err := x.Routes(t.Context(), speaker.Query{Peer: queryAddress(9)}, keep); !errors.Is(err, speaker.ErrNotFound) {
		t.Errorf("an unknown peer gives %v", err)
	}
	for _, bad := range []speaker.Query{{View: route.NumViews}, {Match: 9}, {View: route.LocRIB, Rejected: true}} {
		if x.Routes(t.Context(), bad, keep) == nil {
			t.Errorf("%+v is taken", bad)
		}
	}
}

func TestRoutesOfPeersThatAreDown(t *testing.T) {
	x := newQueryExchange(t, queryPeers("graceful-restart: {time: 120s}", "", ""))
	restarting := x.join(1, sessiontest.Options{Restart: &sessiontest.Restart{Time: 2 * time.Minute}})
	leaving, _ := x.join(2, sessiontest.Options{}), x.join(3, sessiontest.Options{})
	restarting.Announce(x.attrs("path=64511"), "20.1.0.0/16")
	leaving.Announce(x.attrs("path=64512"), "20.2.0.0/16")
	x.received(1, 1)
	restarting.Close()
	leaving.Close()
	x.await("both to go down", func() bool { return x.status(1).Session == nil && x.status(2).Session == nil })
	queryExpect(t, "adj-in-pre", x.listing(speaker.Query{View: route.AdjInPre}), "1 20.1.0.0/16 from 1 stale")
	x.must(x.Settle(t.Context()))
	queryExpect(t, "adj-out-post", x.listing(speaker.Query{View: route.AdjOutPost}), "3 20.1.0.0/16 from 1 stale")
}

func TestRoutesHoldsUpNobody(t *testing.T) {
	const count = 6000 // several turns
	x := newQueryExchange(t, queryPeers("", "", ""))
	m := x.joinAll(3)
	m[1].Announce(x.attrs("path=64511"), queryPrefixes(0, count)...)
	x.received(count)

	seen, last := map[netip.Prefix]int{}, netip.Prefix{}
	x.must(x.Routes(t.Context(), speaker.Query{View: route.AdjOutPost, OriginAS: 64511}, func(r speaker.Route) bool {
		if len(seen) == 0 {
			m[2].Announce(x.attrs("path=64512"), "30.0.0.0/8")
			m[3].Wait("a route while the reader waits", func(r *sessiontest.Received) bool { return r.Route("30.0.0.0/8") != nil })
		}
		seen[r.Prefix]++
		if seen[r.Prefix] > 2 || seen[r.Prefix] == 2 && r.Prefix != last {
			t.Fatalf("%v comes again, or apart from its like", r.Prefix)
		}
		last = r.Prefix
		return true
	}))
	if len(seen) != count {
		t.Errorf("listed %d prefixes, want %d", len(seen), count)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	yields := 0
	err := x.Routes(ctx, speaker.Query{View: route.LocRIB}, func(speaker.Route) bool { yields++; cancel(); return true })
	if !errors.Is(err, context.Canceled) || yields != 1 {
		t.Errorf("after cancelling: %d routes and %v", yields, err)
	}
}
