package main

import (
	"strconv"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() {
	register(newHistoryCommand)
	register(newRollbackCommand)
	register(newConfigCommand)
}

// revisionArgument returns 0 if there is none.
func revisionArgument(args []string) (uint32, error) {
	if len(args) == 0 {
		return 0, nil
	}
	number, err := strconv.ParseUint(args[0], 10, 32)
	if err != nil || number == 0 {
		return 0, usageError(`%q is not a revision's number; "ribglass history" lists them`, args[0])
	}
	return uint32(number), nil
}

func getConfig(c *client, args []string) (*pb.GetConfigResponse, error) {
	number, err := revisionArgument(args)
	if err != nil {
		return nil, err
	}
	return c.GetConfig(c.ctx, &pb.GetConfigRequest{Revision: number})
}

func newHistoryCommand() *cobra.Command {
	command := &cobra.Command{Use: "history [REVISION]", Short: "List the revisions, or show what one of them changed", Args: cobra.MaximumNArgs(1)}
	return withClient(command, func(c *client, args []string) error {
		if len(args) == 0 {
			reply, err := c.ListRevisions(c.ctx, &pb.ListRevisionsRequest{})
			return c.show(reply, err, func() { printRevisions(c.output, reply.GetRevisions()...) })
		}
		reply, err := getConfig(c, args)
		return c.show(reply, err, func() {
			printRevisions(c.output, reply.GetRevision())
			c.block(when(reply.GetDiff() != "", "\n") + reply.GetDiff())
		})
	})
}

func printRevisions(o *output, revisions ...*pb.Revision) {
	t := o.table(">REVISION", "TIME", "CALLER", "CHANGE", "COMMENT")
	for _, r := range revisions {
		t.row(r.GetNumber(), clockTime(r.GetTime()), r.GetCaller(), r.GetSummary()+when(r.GetConfirmBy() != nil, " (unconfirmed)"), r.GetComment())
	}
	t.print()
}

func newRollbackCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "rollback [REVISION]",
		Short: "Go back to an earlier revision, by default the one before the running one",
		Args:  cobra.MaximumNArgs(1),
	}
	return withChange(command, func(args []string) (*pb.Change, error) {
		number, err := revisionArgument(args)
		return &pb.Change{Change: &pb.Change_Rollback{Rollback: number}}, err
	})
}

func newConfigCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "config [REVISION]",
		Short: "Print the running configuration, or an earlier one, without its secrets",
		Long: `Print the running configuration, or an earlier one, without its secrets.
"ribglass apply" takes the text back: <hidden> then keeps the secret in force.`,
		Args: cobra.MaximumNArgs(1),
	}
	return withClient(command, func(c *client, args []string) error {
		reply, err := getConfig(c, args)
		return c.show(reply, err, func() { c.block(reply.GetText()) })
	})
}
