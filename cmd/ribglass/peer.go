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

	var message string
	var direction pb.Direction
	enable := newPeerAction("enable", "Let a disabled peer connect again", "enabled", func(c *client, peer string) (proto.Message, error) {
		return c.EnablePeer(c.ctx, &pb.EnablePeerRequest{Peer: peer})
	})
	disable := newPeerAction("disable", "End a peer's session, and keep it down until it is enabled or the server restarts", "disabled",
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
