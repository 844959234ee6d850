package bmpexport_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

func TestFreshDataInSetsSendsOnlyDifferences(t *testing.T) {
	x := exchange(t, peers{1: "import: listed", 2: "export: listed", 3: ""})
	file := filepath.Join(t.TempDir(), "list.txt")
	x.Must(os.WriteFile(file, []byte(netA+"\n"+netB+"\n"), 0o600))
	x.Extra = "prefix-sets: {list: {file: " + file + "}}\npolicies: {listed: [{match: {prefix-set: list}, action: accept}]}"
	plain, filtered := x.Station(""), x.Station("filter: listed")
	filtered.Passes = func(p route.Prefix, _ route.Attrs) bool { return p != nlri(netC).Prefix }
	x.Start()
	for n := 1; n <= 3; n++ {
		x.Join(n).Announce("", netA, netB, netC)
	}
	x.Exact()

	plain.Record()
	filtered.Record()
	x.Must(os.WriteFile(file, []byte(netA+"\n"+netC+"\n"), 0o600))
	filtered.Passes = func(p route.Prefix, _ route.Attrs) bool { return p != nlri(netB).Prefix }
	equal(t, "bounces in the plan", len(x.PlanReload().Bounces), 0)
	x.Reload()
	x.Exact()
	for _, st := range []*station{plain, filtered} {
		equal(t, "bounces", spans(t, st), "")
		for _, m := range exchangetest.Events[*collector.Monitoring](st) {
			for _, r := range m.Updates[0].Routes {
				equal(t, "the unchanged prefix is sent again", r == nlri(netA), false)
			}
		}
	}

	// With a change of the text, the same data is a part of the policy.
	x.Must(os.WriteFile(file, []byte(netA+"\n"), 0o600))
	x.Peers[3], filtered.Removed = "description: new", true
	x.Reload()
	x.Exact()
	equal(t, "bounces", spans(t, plain), "1-+ 2-+")
}
