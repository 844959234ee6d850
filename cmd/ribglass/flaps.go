package main

import (
	"fmt"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newFlapsCommand) }

func newFlapsCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "flaps",
		Short: "List the prefixes and the members that flap most",
		Long: `List the prefixes that were withdrawn most often, and the members that lost their
sessions or withdrew routes most often. A withdrawal also counts as an update.`,
		Example: "  ribglass flaps --since yesterday",
		Args:    cobra.NoArgs,
	}
	request, span := &pb.ListFlapsRequest{}, addSpanFlags(command, "an hour before the end")
	command.Flags().Uint32Var(&request.Limit, "limit", 20, "the length of each list, at most 1000")
	return withClient(command, func(c *client, _ []string) (err error) {
		request.Since, request.Until, err = span.forServer()
		if err != nil {
			return err
		}
		reply, err := c.ListFlaps(c.ctx, request)
		return c.show(reply, err, func() { printFlaps(c.output, reply, span) })
	})
}

func printFlaps(o *output, reply *pb.ListFlapsResponse, span *spanFlags) {
	o.line("Flaps %s", span.describe(reply.GetSpan()))
	for _, g := range reply.GetSpan().GetGaps() {
		o.line("%s", span.gapText(g))
	}
	name := func(p *pb.NamedPeer) string {
		return phrase(" ", sourceName(p.GetAddress()), when(p.GetAsn() != 0, fmt.Sprintf("AS%d", p.GetAsn())), p.GetDescription())
	}
	prefixes := o.table("PREFIX", ">WITHDRAWALS", ">UPDATES", "LAST FROM")
	for _, f := range reply.GetPrefixes() {
		prefixes.row(f.GetPrefix(), f.GetWithdrawals(), f.GetUpdates(), name(f.GetPeer()))
	}
	peers := o.table("PEER", ">LOST SESSIONS", ">WITHDRAWALS", ">UPDATES")
	for _, f := range reply.GetPeers() {
		peers.row(name(f.GetPeer()), f.GetLostSessions(), f.GetWithdrawals(), f.GetUpdates())
	}
	for _, t := range []*table{prefixes, peers} {
		if t.count > 1 {
			o.line("")
			t.print()
		}
	}
	if prefixes.count+peers.count == 2 {
		o.line("Nothing has flapped.")
	}
}
