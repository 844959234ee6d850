package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newPeerCommand) }

func newPeerCommand() *cobra.Command {
	command := newItemCommand(pb.Edit_KIND_PEER)
	command.Short = "Show, control, add, change or delete a peer"

	var message string
	var direction pb.Direction
	enable := newPeerAction("enable", "Let a disabled peer connect again", "enabled", func(c *client, peer string) (proto.Message, error) {
		return c.EnablePeer(c.ctx, &pb.EnablePeerRequest{Peer: peer})
	})
	disable := newPeerAction("disable", "End a peer's session, and keep it down until it is enabled or the server stops", "disabled",
		func(c *client, peer string) (proto.Message, error) {
			return c.DisablePeer(c.ctx, &pb.DisablePeerRequest{Peer: peer, Message: message})
		})
	reset := newPeerAction("reset", "End a peer's session, and let it start again", "reset", func(c *client, peer string) (proto.Message, error) {
		return c.ResetPeer(c.ctx, &pb.ResetPeerRequest{Peer: peer, Message: message})
	})
	softReset := newPeerAction("soft-reset", "Exchange routes again without ending the session", "soft-reset",
		func(c *client, peer string) (proto.Message, error) {
			return c.SoftResetPeer(c.ctx, &pb.SoftResetPeerRequest{Peer: peer, Direction: direction})
		})
	for _, ending := range []*cobra.Command{disable, reset} {
		ending.Flags().StringVarP(&message, "message", "m", "", "a shutdown message for the peer's operator (RFC 9003)")
	}
	addChoice(softReset, &direction, "direction", "both")
	command.AddCommand(newPeerShowCommand(), enable, disable, reset, softReset)
	return command
}

func newPeerAction(name, short, done string, act func(c *client, peer string) (proto.Message, error)) *cobra.Command {
	command := &cobra.Command{Use: name + " ADDRESS", Short: short, Args: cobra.ExactArgs(1), ValidArgsFunction: completePeers}
	return withClient(command, func(c *client, args []string) error {
		reply, err := act(c, args[0])
		return c.show(reply, err, func() { c.line("%s: %s", args[0], done) })
	})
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
	t.fact("Tags", strings.Join(p.GetTags(), ", "))
	t.fact("Round-trip time", when(p.GetRtt() != nil, p.GetRtt().AsDuration().String()))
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
	t.fact("ASPA", aspaCounts(p.GetRoutes()))
	t.fact("Discontinuity", clockTime(p.GetDiscontinuity()))
	t.print()
	o.line("")
	t = o.table("FAMILY", ">ADJ-IN-PRE", ">REJECTED", ">ADJ-IN-POST", ">LOC-RIB", ">ADJ-OUT-PRE", ">REJECTED", ">ADJ-OUT-POST")
	for _, n := range p.GetRoutes() {
		t.row(word(n.GetFamily()), n.GetAdjInPre(), n.GetImportRejected(), n.GetAdjInPost(), n.GetLocRib(),
			n.GetAdjOutPre(), n.GetExportRejected(), n.GetAdjOutPost())
	}
	t.print()
	if len(p.GetFilteredAttributes()) == 0 {
		return
	}
	o.line("")
	t = o.table("ATTRIBUTE", "DIRECTION", "ACTION", ">ROUTES")
	for _, a := range p.GetFilteredAttributes() {
		direction := "import" // the key under `attributes`
		if a.GetDirection() == pb.Direction_DIRECTION_OUT {
			direction = "export"
		}
		t.row(a.GetAttribute(), direction, a.GetAction(), a.GetRoutes())
	}
	t.print()
}

// aspaCounts is empty for a peer none of whose routes is verified.
func aspaCounts(families []*pb.RouteCounts) string {
	var valid, unknown, invalid uint32
	for _, n := range families {
		valid, unknown, invalid = valid+n.GetAspaValid(), unknown+n.GetAspaUnknown(), invalid+n.GetAspaInvalid()
	}
	return when(valid+unknown+invalid > 0, fmt.Sprintf("%d valid, %d unknown, %d invalid", valid, unknown, invalid))
}

func messageCounts(m *pb.MessageCounts) string {
	return fmt.Sprintf("%d UPDATE, %d KEEPALIVE, %d OPEN, %d NOTIFICATION, %d ROUTE-REFRESH",
		m.GetUpdate(), m.GetKeepalive(), m.GetOpen(), m.GetNotification(), m.GetRefresh())
}
