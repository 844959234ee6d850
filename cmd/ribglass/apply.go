package main

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/ribglass/ribglass/api"
	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
)

func init() {
	register(newApplyCommand)
	register(newConfirmCommand)
}

const fileChangeHelp = `The file's includes are read here. Its other paths, such as those of prefix sets,
are read by the server, and start at the server's own configuration file.

` + standardInputHelp

func newApplyCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "apply [-c] FILE",
		Short:   "Put a configuration in force, whole or not at all",
		Long:    "Put a configuration in force, whole or not at all.\n\n" + fileChangeHelp,
		Example: "  ribglass apply -c exchange.yaml --confirm-within 5m -m 'new filters'\n  ribglass config | sed s/64510/64511/ | ribglass apply -c -",
	}
	return withChange(command, addFileChange(command))
}

// addFileChange lets a command take a configuration, and returns the reader of that.
func addFileChange(command *cobra.Command) func([]string) (*pb.Change, error) {
	read := addConfigArgument(command)
	return func(args []string) (*pb.Change, error) {
		file, err := read(args)
		if err != nil {
			return nil, err
		}
		text, err := config.FlattenText(file.text, file.name, file.dir)
		if err != nil {
			return nil, err
		}
		name := file.name
		if len(text) > api.MaxRequestSize-4096 {
			return nil, fmt.Errorf("%s is over the API's limit of %d MiB: move its prefix sets to files", name, api.MaxRequestSize>>20)
		}
		if !bytes.Equal(file.text, text) {
			name += " (merged with its includes)" // so the lines are not the file's
		}
		return &pb.Change{Change: &pb.Change_Text{Text: string(text)}, Name: strings.ToValidUTF8(name, "?")}, nil
	}
}

// withChange completes a command that changes the configuration.
func withChange(command *cobra.Command, makeChange func(args []string) (*pb.Change, error)) *cobra.Command {
	request := &pb.ApplyConfigRequest{}
	flags := command.Flags()
	flags.Uint32Var(&request.ExpectedRevision, "expect", 0, "refuse the change unless this revision is running")
	flags.BoolVar(&request.Force, "force", false, "make the change even if it breaks assertions")
	flags.StringVarP(&request.Comment, "comment", "m", "", "a note for the history")
	confirm := flags.Duration("confirm-within", 0, `revert unless "ribglass confirm" follows within this time, such as 5m`)
	planOnly := flags.Bool("plan", false, "show what the change would do, and change nothing")
	return withClient(command, func(c *client, args []string) (err error) {
		if flags.Changed("confirm-within") && *confirm < time.Second {
			return usageError("--confirm-within must be at least 1s")
		}
		request.Change, err = makeChange(args)
		if err != nil {
			return err
		}
		if *planOnly {
			return showPlan(c, request.GetChange())
		}
		request.ConfirmWithin = durationpb.New(*confirm)
		reply, err := c.ApplyConfig(c.ctx, request)
		return c.showChange(reply, err)
	})
}

// changeReply is the answer to ApplyConfig or ReloadConfig.
type changeReply interface {
	proto.Message
	GetRevision() *pb.Revision
	GetChanged() bool
	GetDiff() string
	GetWarnings() []string
}

func (c *client) showChange(reply changeReply, err error) error {
	c.warn(reply.GetWarnings())
	return c.show(reply, err, func() {
		r := reply.GetRevision()
		if !reply.GetChanged() {
			c.line("Nothing changed: revision %d is still running.", r.GetNumber())
			return
		}
		c.block(reply.GetDiff())
		c.line("Revision %d is running.", r.GetNumber())
		if r.GetConfirmBy() != nil {
			c.line(`It reverts at %s unless you run "ribglass confirm".`, clockTime(r.GetConfirmBy()))
		}
	})
}

func newConfirmCommand() *cobra.Command {
	command := &cobra.Command{Use: "confirm [REVISION]", Short: "Keep a change that was made with --confirm-within", Args: cobra.MaximumNArgs(1)}
	return withClient(command, func(c *client, args []string) error {
		number, err := revisionArgument(args)
		if err != nil {
			return err
		}
		reply, err := c.ConfirmConfig(c.ctx, &pb.ConfirmConfigRequest{Revision: number})
		return c.show(reply, err, func() { c.line("Revision %d is confirmed.", reply.GetRevision().GetNumber()) })
	})
}
