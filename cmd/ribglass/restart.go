package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newRestartCommand) }

const restartPoll = 50 * time.Millisecond

func newRestartCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "restart",
		Short: "Run the program that is now on disk, while peers keep our routes",
		Long: `Replace the running server with the program that is now on disk, under the same
process id. Nothing happens unless that program accepts the running configuration.

Every session ends, but peers with graceful restart keep our routes meanwhile. The
running configuration, originated routes, disabled peers and a drain survive. The
command returns when the new program answers.`,
		Args: cobra.NoArgs,
	}
	timeout := command.Flags().Duration("timeout", 2*time.Minute, "how long to wait for the new program to answer")
	return withClient(command, func(c *client, _ []string) error {
		if *timeout <= 0 {
			return usageError("--timeout must be more than 0s")
		}
		// While the socket is gone, the search for one could find another server's.
		if err := command.Flags().Set("api", readConnectionFlags(command).address); err != nil {
			return err
		}
		before, err := c.GetStatus(c.ctx, &pb.GetStatusRequest{})
		if err != nil {
			return err
		}
		reply, err := c.Restart(c.ctx, &pb.RestartRequest{})
		if status.Code(err) == codes.Unimplemented {
			return fmt.Errorf("the running server, ribglass %s, cannot restart itself: stop it and start it again", escape(before.GetVersion()))
		}
		if err != nil {
			return err
		}
		c.warn(reply.GetWarnings())
		ctx, cancel := context.WithTimeout(c.ctx, *timeout)
		defer cancel()
		after, err := awaitSuccessor(ctx, command, before)
		switch {
		case err != nil:
			return fmt.Errorf("the restart began, but no new server has answered; see its log: %s", err.Error())
		case after.GetRestarts() != reply.GetRestarts():
			return errors.New("the server ended during the restart, and was started again; see its log")
		case after.GetRestartError() != "":
			return fmt.Errorf("the server has restarted with its old program: %s", escape(after.GetRestartError()))
		}
		return c.show(reply, nil, func() {
			c.line("Restarted: ribglass %s is running revision %d.", after.GetVersion(), after.GetRevision().GetNumber())
			if after.GetHolding() {
				c.line(`It sends no routes until its tables are complete; "ribglass status" shows when.`)
			}
		})
	})
}

// awaitSuccessor returns the status of the first server that is not the one from before.
func awaitSuccessor(ctx context.Context, command *cobra.Command, before *pb.GetStatusResponse) (after *pb.GetStatusResponse, err error) {
	cause := errors.New("the old server is still running")
	for {
		err = connect(ctx, command, func(c *client) (err error) {
			after, err = c.GetStatus(c.ctx, &pb.GetStatusRequest{})
			return err
		})
		if err == nil && !after.GetStarted().AsTime().Equal(before.GetStarted().AsTime()) {
			return after, nil
		}
		if err != nil && ctx.Err() == nil {
			cause = err
		}
		select {
		case <-time.After(restartPoll):
		case <-ctx.Done():
			return nil, cause
		}
	}
}
