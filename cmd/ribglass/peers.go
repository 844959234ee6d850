package main

import (
	"fmt"
	"strings"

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
			t := c.table("PEER", ">AS", "STATE", ">FOR", ">RECEIVED", ">ACCEPTED", ">SENT", "DESCRIPTION", "")
			for _, p := range reply.GetPeers() {
				var received, accepted, sent uint32
				for _, n := range p.GetRoutes() {
					received, accepted, sent = received+n.GetAdjInPre(), accepted+n.GetAdjInPost(), sent+n.GetAdjOutPost()
				}
				t.row(p.GetAddress(), p.GetAsn(), peerState(p), age(p.GetSince()), received, accepted, sent,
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

func newPeerShowCommand() *cobra.Command {
	command := &cobra.Command{Use: "show ADDRESS", Short: "Show one peer in full", Args: cobra.ExactArgs(1), ValidArgsFunction: completePeers}
	return withClient(command, func(c *client, args []string) error {
		reply, err := c.ListPeers(c.ctx, &pb.ListPeersRequest{Peers: args})
		return c.show(reply, err, func() {
			for i, p := range reply.GetPeers() {
				c.block(when(i > 0, "\n"))
				printPeer(c.output, p)
			}
		})
	})
}

func printPeer(o *output, p *pb.Peer) {
	t := o.table("", "")
	t.fact("Peer", fmt.Sprintf("%s, AS%d, %s", p.GetAddress(), p.GetAsn(), p.GetType()))
	t.fact("Description", p.GetDescription())
	t.fact("Group", p.GetGroup())
	t.fact("Labels", strings.Join(p.GetLabels(), ", "))
	t.fact("State", peerState(p)+" for "+age(p.GetSince()))
	t.fact("Flaps", p.GetFlaps())
	t.fact("Last error", p.GetLastError())
	t.fact("Shutdown message", p.GetShutdownMessage())
	if s := p.GetSession(); s != nil {
		t.fact("Connection", s.GetLocal()+" to "+s.GetRemote())
		t.fact("Router ID", s.GetRouterId())
		t.fact("Hold time", s.GetHoldTime().AsDuration())
		t.fact("Families", strings.Join(words(s.GetFamilies()), ", "))
		t.fact("ADD-PATH received", strings.Join(words(s.GetAddPathReceive()), ", "))
		t.fact("ADD-PATH sent", strings.Join(words(s.GetAddPathSend()), ", "))
		t.fact("Graceful restart", when(s.GetGracefulRestart(), "negotiated"))
	}
	t.fact("Received", messageCounts(p.GetReceived()))
	t.fact("Sent", messageCounts(p.GetSent()))
	t.fact("Discontinuity", clockTime(p.GetDiscontinuity()))
	t.print()
	o.line("")
	t = o.table("FAMILY", ">ADJ-IN-PRE", ">REJECTED", ">ADJ-IN-POST", ">LOC-RIB", ">ADJ-OUT-PRE", ">REJECTED", ">ADJ-OUT-POST")
	for _, n := range p.GetRoutes() {
		t.row(word(n.GetFamily()), n.GetAdjInPre(), n.GetImportRejected(), n.GetAdjInPost(), n.GetLocRib(),
			n.GetAdjOutPre(), n.GetExportRejected(), n.GetAdjOutPost())
	}
	t.print()
}

func messageCounts(m *pb.MessageCounts) string {
	return fmt.Sprintf("%d UPDATE, %d KEEPALIVE, %d OPEN, %d NOTIFICATION, %d ROUTE-REFRESH",
		m.GetUpdate(), m.GetKeepalive(), m.GetOpen(), m.GetNotification(), m.GetRefresh())
}
