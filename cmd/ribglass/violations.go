package main

import (
	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newViolationsCommand) }

func newViolationsCommand() *cobra.Command {
	command := &cobra.Command{Use: "violations", Short: "List the assertions that do not hold; the exit status is 7 if any", Args: cobra.NoArgs}
	return withClient(command, func(c *client, _ []string) error {
		reply, err := c.ListViolations(c.ctx, &pb.ListViolationsRequest{})
		if err != nil || len(reply.GetViolations()) == 0 {
			return c.show(reply, err, func() { c.line("Every assertion holds.") })
		}
		_ = c.show(reply, nil, func() { printViolations(c.output, reply.GetViolations()) })
		return exitError{status: exitViolations}
	})
}

func printViolations(o *output, violations []*pb.Violation) {
	t := o.table("BROKEN ASSERTION", "PEER", ">ROUTES", "SUCH AS")
	for _, v := range violations {
		t.row(v.GetAssertion(), v.GetPeer(), v.GetRoutes().GetCount(), samplePrefixes(v.GetRoutes()))
	}
	t.print()
}
