package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() {
	register(newGaugesCommand)
	register(newClearCountersCommand)
}

func newGaugesCommand() *cobra.Command {
	command := &cobra.Command{
		Use:               "gauges [PEER]...",
		Short:             "Show the statistics that BMP reports carry",
		ValidArgsFunction: completePeers,
	}
	var peer string
	addPeerFlag(command, &peer, "only this peer, as with an argument")
	return withClient(command, func(c *client, peers []string) error {
		if peer != "" {
			peers = append(peers, peer)
		}
		reply, err := c.ListGauges(c.ctx, &pb.ListGaugesRequest{Peers: peers})
		return c.show(reply, err, func() {
			t := c.table("PEER", ">TYPE", "NAME", "FAMILY", ">VALUE", "")
			for _, report := range reply.GetReports() {
				for _, g := range report.GetGauges() {
					t.row(cmp.Or(report.GetPeer(), "loc-rib"), g.GetType(), g.GetName(), cmp.Or(word(g.GetFamily()), "all"), g.GetValue(),
						when(g.GetCounter() && report.GetDiscontinuity() != nil, "since "+clockTime(report.GetDiscontinuity())))
				}
			}
			t.print()
		})
	})
}

func newClearCountersCommand() *cobra.Command {
	command := &cobra.Command{
		Use:               "clear-counters [PEER]",
		Short:             "Set one peer's counters to zero, or all; gauges are not affected",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completePeers,
	}
	request := &pb.ClearCountersRequest{}
	addAllFlag(command, &request.All)
	return withClient(command, func(c *client, args []string) error {
		if len(args) > 0 {
			request.Peer = args[0]
		}
		reply, err := c.ClearCounters(c.ctx, request)
		return c.show(reply, err, func() { c.line("%s.", phrase(" for ", "Counters cleared", strings.Join(reply.GetPeers(), ", "))) })
	})
}
