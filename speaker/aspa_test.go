package speaker_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func TestPlanShowsWhatASPAWouldReject(t *testing.T) {
	const filter = "filters: {aspa-invalid: true, bogon-asns: false, next-hop: off}"
	source := func(providers string) string {
		path := filepath.Join(t.TempDir(), "aspas.json")
		if err := os.WriteFile(path, []byte(`{"aspas": [{"customer_asid": 100, "providers": [`+providers+`]}]}`), 0o600); err != nil {
			t.Fatal(err)
		}
		return "rpki: {files: [" + path + "]}\n"
	}
	unlisted, listed := source("7"), source("7, 64511")
	x := newQueryExchange(t, unlisted+queryPeers("", ""))
	m := x.joinAll(2)
	m[1].Announce(x.attrs("path=64511,100"), "20.1.0.0/16")
	m[1].Announce(x.attrs("path=64511,200"), "20.2.0.0/16")
	m[2].Wait("both routes", func(r *sessiontest.Received) bool { return len(r.Routes) == 2 })

	const assertion = "assertions: [{name: no-leak, never: {aspa: invalid}}]\n"
	queryExpect(t, "an assertion", queryViolations(x.plan(unlisted+assertion+queryPeers("", "")).Violations), "no-leak to 2: 1 [20.1.0.0/16]")
	x.apply(unlisted + assertion + queryPeers("", ""))
	violations, err := x.Violations(t.Context())
	x.must(err)
	queryExpect(t, "the same in force", queryViolations(violations), "no-leak to 2: 1 [20.1.0.0/16]")

	filtered := queryPeers(filter, "")
	queryExpect(t, "the filter", queryPeerPlans(x.plan(unlisted+filtered)), "1 in +0 -1 ~0 out +0 -0 ~0", "2 in +0 -0 ~0 out +0 -1 ~0")
	x.apply(unlisted + filtered)
	m[2].Wait("the planned loss", func(r *sessiontest.Received) bool { return len(r.Routes) == 1 && r.Route("20.1.0.0/16") == nil })
	for what, text := range map[string]string{"other records": listed + filtered, "without RPKI": filtered} {
		queryExpect(t, what, queryPeerPlans(x.plan(text)), "1 in +1 -0 ~0 out +0 -0 ~0", "2 in +0 -0 ~0 out +1 -0 ~0")
	}
}
