package speaker_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// windowOf is RoutesIn, done the slow way.
func windowOf(all []speaker.Route, w speaker.Window) (in []string, margins speaker.Margins) {
	direction := 1
	if w.Backward {
		direction = -1
	}
	slices.SortFunc(all, func(a, b speaker.Route) int { return direction * a.Prefix.Compare(b.Prefix) })
	prefixes := map[netip.Prefix]bool{}
	for _, r := range all {
		switch {
		case direction*r.Prefix.Compare(w.From) < 0:
			margins.Behind++
		case prefixes[r.Prefix] || len(prefixes) < w.Prefixes:
			prefixes[r.Prefix], in = true, append(in, fmt.Sprint(r))
		default:
			margins.Beyond++
		}
	}
	slices.Sort(in)
	return in, margins
}

func TestAWindowIsAStretchOfTheWholeListing(t *testing.T) {
	const count = 3000
	x := newQueryExchange(t, `
policies:
  retail: [{name: low, match: {prefix: [20.0.0.0/16 le 24]}, action: reject}, {action: accept}]
`+queryPeers("", "filters: {next-hop: off, bogon-asns: false}", "export: [retail]", ""))
	m, random, prefixes := x.joinAll(4), rand.New(rand.NewPCG(1, 1)), queryPrefixes(0, count)
	random.Shuffle(count, func(i, j int) { prefixes[i], prefixes[j] = prefixes[j], prefixes[i] })
	m[1].Announce(x.attrs("path=64511,3000"), prefixes[:2000]...)
	m[1].Announce(x.attrs("path=64511 community=0:64513"), prefixes[2000:]...)
	m[1].Announce(x.attrs("path=64511 nexthop=2001:db8::1"), "2a00:1::/32", "100::/8")
	m[2].Announce(x.attrs("path=64512"), append(prefixes[:500:500], "20.0.0.0/8", "10.0.0.0/8", "30.0.0.0/25")...)
	x.received(count+2, 503)

	queries := []speaker.Query{
		{View: route.AdjInPre, Rejected: true},
		{View: route.AdjInPre, Rejected: true, LargeCommunities: []route.LargeCommunity{{Global: 64500, Local1: 1101, Local2: 3}}},
		{View: route.AdjInPre, RejectedBy: "filters/bogon-prefixes"},
		{View: route.AdjInPost, OriginAS: 3000},
		{View: route.AdjInPost, Prefix: netip.MustParsePrefix("20.0.0.0/18"), Match: speaker.MatchMoreSpecific},
		{View: route.LocRIB, Prefix: netip.MustParsePrefix("20.200.0.1/32"), Match: speaker.MatchLongest},
		{View: route.AdjOutPre, Rejected: true},
		{View: route.AdjOutPre, Rejected: true, RejectedBy: "retail/low"},
		{View: route.AdjOutPost, Peer: queryAddress(3)},
	}
	for view := range route.View(route.NumViews) {
		queries = append(queries, speaker.Query{View: view})
	}
	for _, q := range queries {
		all := x.routes(q)
		if len(all) == 0 || q.RejectedBy != "" && slices.ContainsFunc(all, func(r speaker.Route) bool { return r.RejectedBy != q.RejectedBy }) {
			t.Fatalf("%+v selects %d routes, or the wrong ones", q, len(all))
		}
		for _, from := range []netip.Prefix{{}, all[random.IntN(len(all))].Prefix, netip.MustParsePrefix("20.0.7.0/25"), netip.MustParsePrefix("ffff::/16")} {
			for _, backward := range []bool{false, true} {
				w := speaker.Window{From: from, Backward: backward, Prefixes: 1 + random.IntN(20)}
				var got []string
				margins, err := x.RoutesIn(t.Context(), q, w, func(r speaker.Route) bool { got = append(got, fmt.Sprint(r)); return true })
				x.must(err)
				slices.Sort(got)
				want, wantMargins := windowOf(all, w)
				queryExpect(t, fmt.Sprintf("%+v of %+v", w, q), got, want...)
				if margins != wantMargins {
					t.Errorf("%+v of %+v has margins %+v, want %+v", w, q, margins, wantMargins)
				}
			}
		}
	}
	for _, length := range []int{0, 1025} {
		if _, err := x.RoutesIn(t.Context(), speaker.Query{}, speaker.Window{Prefixes: length}, nil); err == nil {
			t.Errorf("a window of %d prefixes is taken", length)
		}
	}
}
