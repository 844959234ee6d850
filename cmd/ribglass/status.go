package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newStatusCommand) }

// shownProblems is how many problems of each check fit on one screen.
const shownProblems = 3

func newStatusCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "status",
		Short: "Show in one screen whether anything is wrong",
		Long: `Show in one screen whether anything is wrong. Each problem has a line that
starts with "!". The exit status is 0 whenever the server answers.`,
		Args: cobra.NoArgs,
	}
	all := command.Flags().Bool("all", false, fmt.Sprintf("list up to 100 problems of each kind, not only %d", shownProblems))
	return withClient(command, func(c *client, _ []string) error {
		s, err := c.GetStatus(c.ctx, &pb.GetStatusRequest{WithChecks: true})
		return c.show(s, err, func() {
			t := c.table("", "")
			t.fact("Server", fmt.Sprintf("AS%d, router ID %s, ribglass %s", s.GetAsn(), s.GetRouterId(), s.GetVersion()))
			t.fact("Listening", strings.Join(s.GetListen(), " "))
			t.fact("Up", age(s.GetStarted())+when(s.GetDraining(), ", draining")+when(s.GetHolding(), ", sending no routes until the tables are complete"))
			t.fact("Prefixes", fmt.Sprintf("%d, with %d paths", s.GetPrefixes(), s.GetPaths()))
			t.fact("Discontinuity", clockTime(s.GetDiscontinuity()))
			for _, check := range s.GetChecks() {
				addCheck(t, check, *all)
			}
			if len(s.GetChecks()) == 0 {
				t.fact("Peers", fmt.Sprintf("%d of %d established", s.GetEstablished(), s.GetPeers()))
				t.fact("Revision", s.GetRevision().GetNumber())
				t.fact("Last reload", when(s.GetReloadFailed() != nil, "failed: "+s.GetReloadError()))
			}
			t.print()
			c.line("")
			c.line("%s", conclusion(s))
		})
	})
}

func addCheck(t *table, check *pb.Check, all bool) {
	t.row(check.GetName(), check.GetSummary())
	problems := check.GetProblems()
	if !all {
		problems = problems[:min(len(problems), shownProblems)]
	}
	for _, problem := range problems {
		t.row("", "! "+problem)
	}
	if more := int(check.GetProblemCount()) - len(problems); more > 0 {
		t.row("", fmt.Sprintf("! and %d more%s", more, when(!all, `; "ribglass status --all" lists up to 100`)))
	}
}

func conclusion(s *pb.GetStatusResponse) string {
	var troubled []string
	for _, check := range s.GetChecks() {
		if check.GetProblemCount() > 0 {
			troubled = append(troubled, check.GetName())
		}
	}
	switch {
	case len(s.GetChecks()) == 0:
		return `The server is older than this program, and checks nothing more until "ribglass restart".`
	case troubled != nil:
		return "Needs attention: " + strings.Join(troubled, ", ") + "."
	case s.GetHolding():
		return "Nothing is wrong, but the server sends no routes yet."
	case s.GetDraining():
		return `Nothing is wrong, but the server is draining until "ribglass drain --stop".`
	}
	return "Nothing is wrong."
}
