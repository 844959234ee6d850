package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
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
				t.fact("Last reload", fmt.Sprintf("failed %s ago: %.300s", age(s.GetReloadFailed()), strings.Join(strings.Fields(s.GetReloadError()), " ")))
			}
			t.fact("Last restart", when(s.GetRestartError() != "", "kept the old program: "+s.GetRestartError()))
			t.fact("Peers", fmt.Sprintf("%d of %d established", s.GetEstablished(), s.GetPeers()))
			t.fact("Prefixes", s.GetPrefixes())
			t.fact("Paths", s.GetPaths())
			t.fact("Discontinuity", clockTime(s.GetDiscontinuity()))
			t.print()
		})
	})
}
