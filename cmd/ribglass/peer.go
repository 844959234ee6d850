package main

import (
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newPeerCommand) }

func newPeerCommand() *cobra.Command {
	command := newItemCommand(pb.Edit_KIND_PEER)
	command.Short = "Show, control, add, change or delete a peer"
	command.Long = command.Short + ".\n\n" + peerNameHelp

	var message string
	var direction pb.Direction
	enable := newPeerAction("enable", "Let a peer connect again, after it was disabled or passed its prefix limit", "enabled",
		func(c *client, peer string, all bool) (actionReply, error) {
			return c.EnablePeer(c.ctx, &pb.EnablePeerRequest{Peer: peer, All: all})
		})
	disable := newPeerAction("disable", "End a peer's session, and keep it down until it is enabled or the server stops", "disabled",
		func(c *client, peer string, all bool) (actionReply, error) {
			return c.DisablePeer(c.ctx, &pb.DisablePeerRequest{Peer: peer, All: all, Message: message})
		})
	reset := newPeerAction("reset", "End a peer's session, and let it start again", "reset",
		func(c *client, peer string, all bool) (actionReply, error) {
			return c.ResetPeer(c.ctx, &pb.ResetPeerRequest{Peer: peer, All: all, Message: message})
		})
	softReset := newPeerAction("soft-reset", "Exchange routes again without ending the session", "soft-reset",
		func(c *client, peer string, all bool) (actionReply, error) {
			reply, err := c.SoftResetPeer(c.ctx, &pb.SoftResetPeerRequest{Peer: peer, All: all, Direction: direction})
			c.warn(reply.GetWarnings())
			return reply, err
		})
	for _, ending := range []*cobra.Command{disable, reset} {
		ending.Flags().StringVarP(&message, "message", "m", "", "a shutdown message for the peer's operator (RFC 9003)")
	}
	addChoice(softReset, &direction, "direction", "both")
	command.AddCommand(newPeerShowCommand(), enable, disable, reset, softReset)
	return command
}

// An actionReply has the addresses of the peers that something was done to.
type actionReply interface {
	proto.Message
	GetPeers() []string
}

func newPeerAction(name, short, done string, act func(c *client, peer string, all bool) (actionReply, error)) *cobra.Command {
	command := &cobra.Command{Use: name + " PEER", Short: short, Long: short + ".\n\n" + peerNameHelp, Args: cobra.ExactArgs(1), ValidArgsFunction: completePeers}
	var all bool
	addAllFlag(command, &all)
	return withClient(command, func(c *client, args []string) error {
		reply, err := act(c, args[0], all)
		return c.show(reply, err, func() {
			peers := reply.GetPeers()
			if peers == nil { // from an older server, which takes only an address
				peers = args
			}
			for _, peer := range peers {
				c.line("%s: %s", peer, done)
			}
		})
	})
}
