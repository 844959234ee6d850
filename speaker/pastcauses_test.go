package speaker_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

func TestEachChangeHasItsCause(t *testing.T) {
	vrps := filepath.Join(t.TempDir(), "vrps.json")
	authorize := func(asn int) {
		require.NoError(t, os.WriteFile(vrps, fmt.Appendf(nil, `{"roas": [{"prefix": "20.0.0.0/8", "maxLength": 8, "asn": %d}]}`, asn), 0o600))
	}
	authorize(64511)
	text := pastPreamble + fmt.Sprintf(`  valid: [{name: invalid, match: {rpki: invalid}, action: reject}, {name: rest, action: accept}]
rpki: {files: [%q]}
`, vrps)
	peers := []string{"import: valid", "", "max-prefixes: {limit: 1, action: discard}", "damping: {suppress: 1500}", "graceful-restart: {time: 30s}"}
	x := newQueryExchange(t, text+queryPeers(peers...))
	members := x.joinAll(4)
	sent := func(count int) {
		x.await(fmt.Sprint(count, " routes to member 2"), func() bool { return x.status(2).Routes[route.AdjOutPost].Total() == uint64(count) })
		x.must(x.Settle(t.Context()))
	}
	var since time.Time
	expect := func(what string, want ...string) {
		t.Helper()
		until := x.now()
		q := speaker.ChangeQuery{Peers: []netip.Addr{queryAddress(2)}, Views: viewSet(speaker.AdjOutPost), Since: since, Until: until}
		queryExpect(t, what, x.changes(q), want...)
		since = until
	}

	members[1].Announce(x.attrs("path=64511"), "20.0.0.0/8")
	sent(1)
	x.must(x.Drain(t.Context(), true))
	sent(1)
	authorize(7)
	x.apply(text + queryPeers(peers...))
	sent(0)
	expect("a drain and a ROA",
		"adj-out-post announced [2] 64511 (accept-all) update from 127.0.7.1",
		"adj-out-post replaced [2] 64511 (accept-all) drain",
		"adj-out-post withdrawn [2] 64511 () RPKI data: valid became invalid")
	queryExpect(t, "the ROA on import", x.changes(speaker.ChangeQuery{Views: viewSet(speaker.AdjInPre, speaker.AdjInPost), Limit: 2}),
		"adj-in-pre reassessed [1] 64511 (valid/invalid) RPKI data: valid became invalid",
		"adj-in-post withdrawn [1] 64511 (valid/invalid) RPKI data: valid became invalid")

	members[3].Announce(x.attrs("path=64513"), "31.0.0.0/8", "32.0.0.0/8")
	x.received(1, 0, 2)
	members[3].Withdraw("31.0.0.0/8")
	x.received(1, 0, 1)
	sent(1)
	expect("a limit",
		"adj-out-post announced [2] 64513 (accept-all) update from 127.0.7.3",
		"adj-out-post withdrawn [2] 64513 () update from 127.0.7.3",
		"adj-out-post announced [2] 64513 (accept-all) room under the limit on routes from 127.0.7.3")

	x.must(x.Originate(t.Context(), speaker.Origination{Prefix: netip.MustParsePrefix("40.0.0.0/8"), Attrs: x.attrs("path=3")}))
	restarts := sessiontest.Options{Restart: &sessiontest.Restart{Time: 30 * time.Second, Forwarding: true}}
	five := x.join(5, restarts)
	five.Announce(x.attrs("path=64515"), "50.0.0.0/8")
	sent(3)
	five.Close()
	x.await("the loss", func() bool { return x.status(5).Session == nil })
	stale := x.pastRoutes(x.now(), speaker.Query{View: speaker.AdjInPost, Peer: queryAddress(5)})
	require.True(t, len(stale) == 1 && stale[0].Stale, "%+v", stale)
	x.join(5, restarts)
	sent(2)
	expect("our own route, and a graceful restart",
		"adj-out-post announced [2] 3 (accept-all) route originated here",
		"adj-out-post announced [2] 64515 (accept-all) update from 127.0.7.5",
		"adj-out-post withdrawn [2] 64515 () stale route from 127.0.7.5: it was not announced again in time")

	peers[3] = "damping: {suppress: 1000}"
	x.apply(text + queryPeers(peers...))
	for _, path := range []string{"64514", "64514,1", "64514,2", "64514,3"} {
		members[4].Announce(x.attrs("path="+path), "60.0.0.0/8")
	}
	x.await("the last", func() bool {
		routes := x.routes(speaker.Query{View: speaker.AdjInPre, Peer: queryAddress(4)})
		return len(routes) == 1 && routes[0].Attrs.ASPath().String() == "64514 3"
	})
	since = x.now()
	peers[3] = ""
	x.apply(text + queryPeers(peers...))
	sent(3)
	expect("the end of damping", "adj-out-post announced [2] 64514 3 (accept-all) damping of the route from 127.0.7.4")
}

func TestWindowsAndMatchesOfThePastAreThoseOfThePresent(t *testing.T) {
	x := newQueryExchange(t, pastPreamble+queryPeers("import: no-twenty", "export: no-twenty", ""))
	members := x.joinAll(3)
	prefixes := []string{"20.0.0.0/8", "21.0.0.0/8", "21.0.0.0/16", "21.1.0.0/16", "21.1.1.0/24", "22.0.0.0/8"}
	members[1].Announce(x.attrs("path=64511 community=1:1"), prefixes...)
	members[3].Announce(x.attrs("path=64513,7"), prefixes[:3]...)
	members[3].Announce(x.attrs("path=64513 nexthop=2001:db8::3"), "2a00::/16")
	x.received(6, 0, 4)
	past, inside := x.past(time.Now()), netip.MustParsePrefix("21.1.0.0/16")
	found := 0
	for view := range route.AllViews.All() {
		for _, q := range []speaker.Query{
			{}, {Peer: queryAddress(1)}, {Peer: queryAddress(2)}, {Families: route.Families(0).With(route.IPv6)}, {OriginAS: 7},
			{Prefix: inside}, {Prefix: inside, Match: speaker.MatchMoreSpecific}, {Prefix: netip.MustParsePrefix("21.1.2.3/32"), Match: speaker.MatchLongest},
			{Rejected: true}, {RejectedBy: "no-twenty/twenty"},
		} {
			q.View = view
			for _, w := range []speaker.Window{{Prefixes: 100}, {Prefixes: 2}, {Prefixes: 2, From: inside}, {Prefixes: 2, From: inside, Backward: true}, {Prefixes: 2, Backward: true}} {
				var got, want []speaker.Route
				gotMargins, gotErr := past.RoutesIn(t.Context(), q, w, func(r speaker.Route) bool { got = append(got, r); return true })
				margins, err := x.RoutesIn(t.Context(), q, w, func(r speaker.Route) bool { want = append(want, r); return true })
				require.Equal(t, err, gotErr)
				require.ElementsMatch(t, want, got, "%+v in %+v", q, w)
				require.Equal(t, margins, gotMargins, "%+v in %+v", q, w)
				found += len(got)
			}
		}
	}
	require.Greater(t, found, 200)
}
