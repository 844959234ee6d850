package speaker_test

import (
	"fmt"
	"testing"

	"github.com/ribglass/ribglass/speaker"
)

func queryViolations(violations []speaker.Violation) (lines []string) {
	for _, v := range violations {
		lines = append(lines, fmt.Sprint(v.Assertion, " to ", queryName(v.Peer), ": ", v.Routes.Count, v.Routes.Prefixes))
	}
	return lines
}

func (x *queryExchange) violations() []string {
	x.t.Helper()
	violations, err := x.Violations(x.t.Context())
	x.must(err)
	return queryViolations(violations)
}

const queryAssertions = `
policies:
  wholesale: [{match: {community: "64511:666"}, action: reject}, {action: accept}]
assertions:
  - {name: no-retail, peers: [type=wholesale], never: {community: "64511:666"}}
`

func TestViolationsAreListedAndLogged(t *testing.T) {
	const label = "labels: [type=wholesale], "
	x := newQueryExchange(t, queryAssertions+queryPeers("", label, label, label+"export: [wholesale]", "", label))
	m := x.joinAll(5)
	m[1].Announce(x.attrs("path=64511"), "30.0.0.0/8")
	x.received(1)
	queryExpect(t, "before the leak", x.violations())

	m[1].Announce(x.attrs("path=64511 community=64511:666"), queryPrefixes(0, 7)...)
	x.received(8)
	const found = ": 7 [20.0.0.0/24 20.0.1.0/24 20.0.2.0/24 20.0.3.0/24 20.0.4.0/24]"
	queryExpect(t, "after it", x.violations(), "no-retail to 2"+found, "no-retail to 3"+found)
	x.await("the log", func() bool { return len(x.logged("assertion violated")) > 0 })

	m[2].Close()
	x.await("the log of a peer that left", func() bool { return len(x.logged("assertion no longer violated")) == 1 })
	queryExpect(t, "without member 2", x.violations(), "no-retail to 3"+found)
	x.apply(queryPeers("", label, label))
	x.await("the log of a dropped assertion", func() bool { return len(x.logged("assertion no longer violated")) == 2 })

	var lines []string
	for _, f := range append(x.logged("assertion violated"), x.logged("assertion no longer violated")...) {
		lines = append(lines, fmt.Sprint(f["assertion"], " ", f["peer"], " +", f["other-peers"]))
	}
	queryExpect(t, "log", lines, "no-retail 127.0.7.2 +1", "no-retail 127.0.7.2 +0", "no-retail 127.0.7.3 +0")
}
