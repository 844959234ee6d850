package integration

import (
	"errors"
	"slices"
	"time"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// heldTables are the members' own tables at one moment.
type heldTables struct {
	step   string
	time   time.Time
	tables map[lab.Node][]witness.Route
}

// remember keeps the members' tables for pastViews, unless they are as they were the last time.
func (x exchange) remember(at time.Time, tables map[lab.Node][]witness.Route) {
	if n := len(*x.past); n > 0 {
		last := (*x.past)[n-1].tables
		if !slices.ContainsFunc(lab.Members, func(m lab.Node) bool { return same("", tables[m], "", last[m]) != nil }) {
			return
		}
	}
	*x.past = append(*x.past, heldTables{x.T.Name(), at, tables})
}

// pastViews asks the archive for every state that the routers have been seen in. That reaches
// back through the reloads, lost sessions and restarts of all earlier steps.
func pastViews(x exchange) {
	if len(*x.past) == 1 { // the step is run alone, and needs a past that differs from the present
		const prefix = "44.15.40.0/24"
		x.announce("med 7", prefix)
		x.agreeOnce(reaches(prefix, receivers...))
		x.withdraw(prefix)
		x.settle()
	}
	if len(*x.past) < 2 {
		x.Fatal("the routers were seen in one state only")
	}
	for moments := range slices.Chunk(*x.past, 8) {
		_, err := askAll(moments, func(then heldTables) (struct{}, error) { return struct{}{}, x.archiveAgrees(then) })
		x.must(err)
	}
	x.Logf("%d past states agree", len(*x.past))
}

func (x exchange) archiveAgrees(then heldTables) error {
	at := then.time.UTC().Format(time.RFC3339Nano)
	listed, err := x.Listed(x.Context(), "--view", witness.AdjOutPost, "--at", at)
	if err != nil {
		return err
	}
	for _, member := range lab.Members {
		var sent []witness.Route
		for _, r := range listed {
			if slices.Contains(x.Addresses(member), r.Peer) {
				sent = append(sent, lab.AsShownBy(member, r.Route))
			}
		}
		err = errors.Join(err, same(member.Name+"'s table in "+then.step, then.tables[member], "the archive at "+at, sent))
	}
	return err
}
