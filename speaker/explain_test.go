package speaker_test

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

func (x *queryExchange) explain(prefix string, peer netip.Addr) speaker.Explanation {
	x.t.Helper()
	e, err := x.Explain(x.t.Context(), netip.MustParsePrefix(prefix), peer)
	x.must(err)
	return e
}

func queryCandidates(e speaker.Explanation, show func(speaker.Candidate) string) (lines []string) {
	for _, c := range e.Candidates {
		lines = append(lines, queryName(c.Route.Source)+" "+show(c))
	}
	return lines
}

func queryDeliveries(e speaker.Explanation) (lines []string) {
	for _, d := range e.Deliveries {
		line := queryName(d.Peer)
		for _, source := range d.Sources {
			line += " from " + queryName(source)
		}
		lines = append(lines, line+": "+d.Rule)
	}
	return lines
}

func TestExplainNamesTheDecisionStep(t *testing.T) {
	x := newQueryExchange(t, queryPeers("", "", "", "", "", "import: [reject-all]"))
	m := x.joinAll(6)
	// Member 1 has the lowest router ID, but member 3 removes it by MED.
	for n, attrs := range []string{"path=100 med=20", "path=200", "path=100 med=10", "path=300,1", "path=400 origin=egp", "path=500"} {
		m[n+1].Announce(x.attrs(attrs), "20.0.0.0/8")
	}
	x.received(1, 1, 1, 1, 1, 1)
	decision := func(c speaker.Candidate) string { return c.Decision + c.Route.RejectedBy }
	queryExpect(t, "decisions", queryCandidates(x.explain("20.0.0.0/8", netip.Addr{}), decision),
		"2 lower router ID", "1 higher MED", "3 higher router ID", "5 higher ORIGIN", "4 longer AS path", "6 reject-all")

	if e := x.explain("21.0.0.0/8", queryAddress(1)); len(e.Candidates) != 0 || e.Deliveries[0].Rule != "there is no path" {
		t.Errorf("an unknown prefix gives %+v", e)
	}
	if _, err := x.Explain(t.Context(), netip.MustParsePrefix("20.0.0.0/8"), queryAddress(9)); !errors.Is(err, speaker.ErrNotFound) {
		t.Errorf("an unknown peer gives %v", err)
	}
}

func TestExplainFollowsAPathToTheWire(t *testing.T) {
	x := newQueryExchange(t, `
policies:
  tag: [{name: mark, set: {add-community: ["64500:100"]}}, {name: rest, action: accept}]
  out: [{name: not-from-1, match: {from: 127.0.7.1}, action: reject}, {name: metric, set: {med: 10}, action: accept}]
`+queryPeers("", "import: [tag]", "export: [out]"))
	m := x.joinAll(3)
	m[1].Announce(x.attrs("path=64511"), "20.0.0.0/8")
	m[2].Announce(x.attrs("path=64512,9 large=64500:102:64513,64500:101:0"), "20.0.0.0/8")
	x.received(1, 1)

	e := x.explain("20.0.0.0/8", queryAddress(3))
	queryExpect(t, "import", queryCandidates(e, func(c speaker.Candidate) string { return fmt.Sprint(c.Import.Steps) }),
		"1 [{accept-all []}]", "2 [{tag/mark [add-community 64500:100]} {tag/rest []}]")
	queryExpect(t, "export", queryCandidates(e, func(c speaker.Candidate) string {
		return fmt.Sprint(c.Offered, c.Sent, c.Export.Accepted, c.Export.Steps)
	}),
		"1 true false false [{out/not-from-1 []}]",
		"2 false true true [{out/metric [med 10]} {community 64500:102:64513: prepend twice to AS64513 []}]")
	queryExpect(t, "delivery", queryDeliveries(e), "3 from 2: out/metric")
	m[3].Wait("the explained attributes", func(r *sessiontest.Received) bool {
		return string(r.Route("20.0.0.0/8")) == string(e.Candidates[1].Export.Attrs)
	})
}

func TestExplainSaysWhyAPeerGetsNothing(t *testing.T) {
	x := newQueryExchange(t, queryPeers(
		"max-prefixes: {limit: 4, action: discard}", "", "export: [reject-all]", "max-as-path: {export: 1}", "families: [ipv4-unicast]", ""))
	m := x.joinAll(5)
	m[1].Announce(x.attrs("path=64511,9 community=0:64512"), "20.1.0.0/16")
	m[1].Announce(x.attrs("path=64511 community=no-export"), "20.2.0.0/16")
	m[1].Announce(x.attrs("path=64511 community=0:64500,64500:64515"), "20.3.0.0/16")
	m[1].Announce(x.attrs("path=64511 nexthop=2001:db8::1"), "2a00::/16")
	m[1].Announce(x.attrs("path=64511"), "20.4.0.0/16")
	x.received(5)

	queryExpect(t, "every peer", queryDeliveries(x.explain("20.1.0.0/16", netip.Addr{})),
		"1: the peer's own route", "2: community 0:64512: do not announce to AS64512", "3: reject-all",
		"4: max-as-path", "5 from 1: accept-all", "6: the session is not established")
	for _, c := range []struct {
		prefix string
		peer   int
		want   string
	}{
		{"20.2.0.0/16", 2, "2: the NO_EXPORT or NO_EXPORT_SUBCONFED community"},
		{"20.3.0.0/16", 2, "2: community 0:64500: do not announce to any peer"},
		{"20.3.0.0/16", 5, "5 from 1: accept-all"},
		{"2a00::/16", 5, "5: the session does not carry ipv6-unicast"},
		{"20.4.0.0/16", 2, "2: import rejected every path"},
	} {
		queryExpect(t, c.prefix, queryDeliveries(x.explain(c.prefix, queryAddress(c.peer))), c.want)
	}
	queryExpect(t, "held", x.listing(speaker.Query{View: route.AdjInPre, Rejected: true}),
		"1 20.4.0.0/16 from 1: held back by max-prefixes until there is room")
}
