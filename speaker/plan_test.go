package speaker_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

func (x *queryExchange) plan(text string) speaker.Plan {
	x.t.Helper()
	plan, err := x.Plan(x.t.Context(), x.parse(text))
	x.must(err)
	return plan
}

func queryPeerPlans(plan speaker.Plan) (lines []string) {
	counts := func(d speaker.Difference) string {
		return fmt.Sprintf("+%d -%d ~%d", d.Gained.Count, d.Lost.Count, d.Changed.Count)
	}
	for _, p := range plan.Peers {
		line := fmt.Sprintf("%s in %s out %s", queryName(p.Peer), counts(p.Accepted), counts(p.Sent))
		if p.Reset {
			line += " reset"
		}
		lines = append(lines, line)
	}
	return lines
}

func TestPlanFindsOnlyNewViolations(t *testing.T) {
	const safe, leaky = "labels: [type=wholesale], export: [wholesale], ", "labels: [type=wholesale], "
	x := newQueryExchange(t, queryAssertions+queryPeers("", safe, leaky, safe))
	m := x.joinAll(3)
	m[1].Announce(x.attrs("path=64511 community=64511:666"), "20.0.0.0/8")
	x.received(1)

	for _, c := range []struct {
		what, config string
		want         []string
	}{
		{"an old violation", queryAssertions + queryPeers("", safe, leaky+"next-hop-self: false", safe), nil},
		{"a leak", queryAssertions + queryPeers("", leaky, leaky, safe), []string{"no-retail to 2: 1 [20.0.0.0/8]"}},
		{"a leak behind the target's reset", queryAssertions + queryPeers("", leaky+"hold-time: 30s", leaky, safe), []string{"no-retail to 2: 1 [20.0.0.0/8]"}},
		{"a leak behind the source's reset", queryAssertions + queryPeers("hold-time: 30s", leaky, leaky, safe), []string{"no-retail to 2: 1 [20.0.0.0/8]"}},
		{"a leak to a disabled peer", queryAssertions + queryPeers("", leaky+"disabled: true", leaky, safe), nil},
		{"a leak to a peer that is down", queryAssertions + queryPeers("", safe, leaky, leaky), nil},
		{"a new assertion", queryAssertions + "  - {name: short, never: {prefix: 20.0.0.0/8}}\n" + queryPeers("", safe, leaky, safe), []string{"short to 3: 1 [20.0.0.0/8]"}},
	} {
		queryExpect(t, c.what, queryViolations(x.plan(c.config).Violations), c.want...)
	}
}

func TestPlanReadsProposedVRPFiles(t *testing.T) {
	const policy = "policies: {valid: [{match: {rpki: invalid}, action: reject}, {action: accept}]}\n"
	peers := policy + queryPeers("import: [valid]", "")
	x := newQueryExchange(t, peers)
	m := x.joinAll(2)
	m[1].Announce(x.attrs("path=64511"), "20.1.0.0/16", "20.2.0.0/16")
	x.received(2)

	proposal := peers + "rpki: {files: [vrps.csv]}\n"
	if _, err := x.Plan(t.Context(), x.parse(proposal)); err == nil {
		t.Error("a missing file is no error")
	}
	x.must(os.WriteFile(filepath.Join(x.dir, "vrps.csv"), []byte("ASN,IP Prefix,Max Length\nAS9,20.1.0.0/16,16\n"), 0o600))
	queryExpect(t, "plan", queryPeerPlans(x.plan(proposal)), "1 in +0 -1 ~0 out +0 -0 ~0", "2 in +0 -0 ~0 out +0 -1 ~0")
	x.apply(proposal)
	m[2].Wait("the planned loss", func(r *sessiontest.Received) bool { return len(r.Routes) == 1 && r.Route("20.1.0.0/16") == nil })
	queryExpect(t, "the same again", queryPeerPlans(x.plan(proposal)))
	queryExpect(t, "without RPKI", queryPeerPlans(x.plan(peers)), "1 in +1 -0 ~0 out +0 -0 ~0", "2 in +0 -0 ~0 out +1 -0 ~0")
}

func TestPlanKeepsDampedAndLongLivedPathsSo(t *testing.T) {
	const (
		damping  = "damping: {half-life: 15m, suppress: 1500, reuse: 750, max-suppress: 60m}, "
		restart  = "graceful-restart: {time: 1s, long-lived: 1h}, "
		policies = "policies: {tag: [{set: {med: 5}, action: accept}]}\n"
	)
	x := newQueryExchange(t, queryPeers(damping, restart, ""))
	leaving := x.join(2, sessiontest.Options{Restart: &sessiontest.Restart{LongLived: time.Hour}})
	flapping, _ := x.join(1, sessiontest.Options{}), x.join(3, sessiontest.Options{})
	for range 2 {
		flapping.Announce(x.attrs("path=64511"), "20.1.0.0/16")
		flapping.Withdraw("20.1.0.0/16")
	}
	flapping.Announce(x.attrs("path=64511"), "20.1.0.0/16", "20.9.0.0/16")
	leaving.Announce(x.attrs("path=64512"), "20.2.0.0/16")
	x.received(2, 1)
	leaving.Close()
	x.await("the long-lived period", func() bool {
		return len(x.routes(speaker.Query{View: route.LocRIB, Communities: []route.Community{route.CommunityLLGRStale}})) == 1
	})

	// Member 3 lacks the capability for long-lived routes, so it hears of neither.
	queryExpect(t, "new policies", queryPeerPlans(x.plan(policies+queryPeers(damping+"import: [tag]", restart+"import: [tag]", ""))),
		"1 in +0 -0 ~2 out +0 -0 ~0", "2 in +0 -0 ~1 out +0 -0 ~0", "3 in +0 -0 ~0 out +0 -0 ~1")
	queryExpect(t, "no damping", queryPeerPlans(x.plan(queryPeers("", restart, ""))), "3 in +0 -0 ~0 out +1 -0 ~0")
}

func TestPlanKeepsTheRoutesOfAGracefulReset(t *testing.T) {
	const (
		restart     = "graceful-restart: {time: 2m}, "
		safe, leaky = restart + "labels: [type=wholesale], export: [wholesale], ", restart + "labels: [type=wholesale], "
	)
	x := newQueryExchange(t, queryAssertions+queryPeers(restart, safe, ""))
	graceful := sessiontest.Options{Restart: &sessiontest.Restart{Time: time.Minute, Notification: true}}
	source, _, _ := x.join(1, graceful), x.join(2, graceful), x.join(3, sessiontest.Options{})
	source.Announce(x.attrs("path=64511 community=64511:666"), "20.0.0.0/8")
	x.received(1)

	queryExpect(t, "a graceful reset", queryPeerPlans(x.plan(queryAssertions+queryPeers(restart+"hold-time: 30s", safe, ""))),
		"1 in +0 -0 ~0 out +0 -0 ~0 reset")
	queryExpect(t, "a hard reset", queryPeerPlans(x.plan(queryAssertions+queryPeers("", safe, ""))),
		"1 in +0 -1 ~0 out +0 -0 ~0 reset", "3 in +0 -0 ~0 out +0 -1 ~0")
	for what, peers := range map[string]string{
		"a leak behind the target's reset": queryPeers(restart, leaky+"hold-time: 30s", ""),
		"a leak behind the source's reset": queryPeers(restart+"hold-time: 30s", leaky, ""),
	} {
		queryExpect(t, what, queryViolations(x.plan(queryAssertions+peers).Violations), "no-retail to 2: 1 [20.0.0.0/8]")
	}
}

func TestPlanCountsWhatALimitLetsIn(t *testing.T) {
	limit := func(n int) string {
		return queryPeers(fmt.Sprintf("max-prefixes: {limit: %d, action: discard}", n), "")
	}
	x := newQueryExchange(t, limit(1000))
	x.joinAll(2)[1].Announce(x.attrs("path=64511"), queryPrefixes(0, 8000)...)
	x.received(8000)
	for _, c := range []struct {
		config, difference string
		accepted           uint64
	}{
		{limit(5000), "+4000 -0 ~0", 5000},
		{limit(300), "+0 -4700 ~0", 300},
		{limit(9000) + "license: {routes: 7000}\n", "+6700 -0 ~0", 7000},
	} {
		queryExpect(t, c.config, queryPeerPlans(x.plan(c.config)), "1 in "+c.difference+" out +0 -0 ~0", "2 in +0 -0 ~0 out "+c.difference)
		x.apply(c.config)
		x.await("the planned count", func() bool { return x.status(2).Routes[route.AdjOutPost].Total() == c.accepted })
	}
}
