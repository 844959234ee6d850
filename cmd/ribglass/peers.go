package main

import (
	"slices"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newPeersCommand) }

func newPeersCommand() *cobra.Command {
	command := &cobra.Command{
		Use:               "peers [ADDRESS|GROUP|ASN]...",
		Short:             "List the peers, with their states and route counts",
		ValidArgsFunction: completePeers,
	}
	return withClient(command, func(c *client, args []string) error {
		reply, err := c.ListPeers(c.ctx, &pb.ListPeersRequest{Peers: args})
		return c.show(reply, err, func() {
			// A column that is empty throughout takes no room.
			anyBFD := slices.ContainsFunc(reply.GetPeers(), func(p *pb.Peer) bool { return p.GetBfd() != nil })
			t := c.table("PEER", ">AS", "STATE", ">FOR", when(anyBFD, "BFD"), ">RECEIVED", ">ACCEPTED", ">SENT", "DESCRIPTION", "")
			for _, p := range reply.GetPeers() {
				var received, accepted, sent uint32
				for _, n := range p.GetRoutes() {
					received, accepted, sent = received+n.GetAdjInPre(), accepted+n.GetAdjInPost(), sent+n.GetAdjOutPost()
				}
				t.row(p.GetAddress(), p.GetAsn(), peerState(p), age(p.GetSince()), bfdSummary(p.GetBfd()), received, accepted, sent,
					p.GetDescription(), when(p.GetSession() == nil, p.GetLastError()))
			}
			t.print()
		})
	})
}

func peerState(p *pb.Peer) string {
	if p.GetDisabled() {
		return "disabled"
	}
	return p.GetState()
}
