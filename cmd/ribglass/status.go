package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/registry/keeper"
)

func init() { register(newStatusCommand) }

func newStatusCommand() *cobra.Command {
	command := &cobra.Command{Use: "status", Short: "Show the running server at a glance", Args: cobra.NoArgs}
	return withClient(command, func(c *client, _ []string) error {
		s, err := c.GetStatus(c.ctx, &pb.GetStatusRequest{})
		return c.show(s, err, func() {
			t, r := c.table("", ""), s.GetRevision()
			t.fact("Server", fmt.Sprintf("AS%d, router ID %s, ribglass %s", s.GetAsn(), s.GetRouterId(), s.GetVersion()))
			t.fact("Listening", strings.Join(s.GetListen(), " "))
			t.fact("Up", age(s.GetStarted())+when(s.GetDraining(), ", draining")+when(s.GetHolding(), ", sending no routes until the tables are complete"))
			t.fact("Revision", fmt.Sprintf("%d, %s ago%s", r.GetNumber(), age(r.GetTime()), when(!s.GetDurable(), ", in memory only")))
			t.fact("Confirm by", clockTime(r.GetConfirmBy()))
			t.fact("File", when(s.GetDiffersFromFile(), "differs from the running configuration: "+s.GetFileDifference()))
			if s.GetReloadFailed() != nil {
				t.fact("Last reload", fmt.Sprintf("failed %s ago: %s", age(s.GetReloadFailed()), oneLine(s.GetReloadError())))
			}
			t.fact("Last restart", when(s.GetRestartError() != "", "kept the old program: "+s.GetRestartError()))
			t.fact("Peers", fmt.Sprintf("%d of %d established", s.GetEstablished(), s.GetPeers()))
			t.fact("Prefixes", s.GetPrefixes())
			t.fact("Paths", s.GetPaths())
			t.fact("Discontinuity", clockTime(s.GetDiscontinuity()))
			addRegistryFacts(t, s.GetRegistries())
			t.print()
		})
	})
}

// listedProblems is how many members' problems status prints; --json has them all.
const listedProblems = 20

func addRegistryFacts(t *table, r *pb.Registries) {
	if r.GetIrrSets() > 0 {
		t.fact("IRR", fmt.Sprintf("%d sets%s%s", r.GetIrrSets(), when(r.GetIrrSetsFailing() > 0, fmt.Sprintf(", %d failing", r.GetIrrSetsFailing())),
			when(r.GetIrrFetched() != nil, ", the oldest data from "+age(r.GetIrrFetched())+" ago")))
	}
	if r.GetPeeringdb() {
		t.fact("PeeringDB", cmp.Or(when(r.GetPeeringdbFetched() != nil, "data from "+age(r.GetPeeringdbFetched())+" ago"), "no data")+
			when(r.GetPeeringdbError() != "", "; "+oneLine(r.GetPeeringdbError())))
	}
	t.fact("Refresh", oneLine(r.GetRefreshError()))
	problems := r.GetProblems()
	for _, p := range problems[:min(len(problems), listedProblems)] {
		t.fact("Member", fmt.Sprintf("%s (AS%d): %s; %s: %s", p.GetPeer(), p.GetAsn(), keeper.Effect(p.GetEffect()).Sentence(), p.GetSet(), oneLine(p.GetReason())))
	}
	t.fact("Member", when(len(problems) > listedProblems, fmt.Sprintf("and %d more, which --json lists", len(problems)-listedProblems)))
}

func oneLine(text string) string {
	return fmt.Sprintf("%.300s", strings.Join(strings.Fields(text), " "))
}
