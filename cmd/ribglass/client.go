package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

// A client is one command's use of the server.
type client struct {
	pb.RibglassServiceClient
	ctx context.Context
	*output
	stderr io.Writer
}

// warn prints as "ribglass check" does. A reply in JSON has its warnings inside.
func (c *client) warn(warnings []string) {
	if c.json {
		return
	}
	for _, warning := range warnings {
		_, _ = fmt.Fprintln(c.stderr, "warning:", escape(warning))
	}
}

// withClient completes a command that talks to a server.
func withClient(command *cobra.Command, work func(c *client, args []string) error) *cobra.Command {
	addConnectionFlags(command)
	asJSON := command.Flags().Bool("json", false, "print JSON; a stream is one object to a line")
	if command.ValidArgsFunction == nil {
		command.ValidArgsFunction = cobra.NoFileCompletions
	}
	command.RunE = func(command *cobra.Command, args []string) error {
		ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		out := newOutput(command.OutOrStdout(), *asJSON)
		err := connect(ctx, command, func(c *client) error {
			c.output, c.stderr = out, command.ErrOrStderr()
			return work(c, args)
		})
		return cmp.Or(err, out.flush())
	}
	return command
}

// receive calls handle for each message of a stream, until its end.
func receive[T any](stream grpc.ServerStreamingClient[T], handle func(*T) error) error {
	for {
		message, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = handle(message)
		}
		if err != nil {
			return err
		}
	}
}

// completePeers offers the running server's peers.
func completePeers(command *cobra.Command, _ []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	ctx, cancel := context.WithTimeout(command.Context(), 2*time.Second)
	defer cancel()
	var choices []cobra.Completion
	_ = connect(ctx, command, func(c *client) error {
		reply, err := c.ListPeers(c.ctx, &pb.ListPeersRequest{})
		for _, p := range reply.GetPeers() {
			choices = append(choices, cobra.CompletionWithDesc(p.GetAddress(), fmt.Sprintf("AS%d %s", p.GetAsn(), escape(p.GetDescription()))))
		}
		return err
	})
	return choices, cobra.ShellCompDirectiveNoFileComp
}

const peerNameHelp = `A PEER is an address, an AS number, a description, a group or a label. Case and
accents are ignored. A command that only shows something also takes a part of a
description.`

func addAllFlag(command *cobra.Command, into *bool) {
	command.Flags().BoolVar(into, "all", false, "change every session that PEER names, if there are several")
}

func addPeerFlag(command *cobra.Command, into *string, usage string) {
	command.Flags().StringVarP(into, "peer", "p", "", usage+"; an address, AS number, description, group or label")
	_ = command.RegisterFlagCompletionFunc("peer", completePeers)
}
