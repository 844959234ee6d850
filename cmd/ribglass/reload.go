package main

import (
	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newReloadCommand) }

func newReloadCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "reload",
		Short: "Put the server's configuration file in force, or read its sets again",
		Long: `Put the server's own configuration file in force, as SIGHUP does, and wait for the
outcome. The file replaces every change that was made by command.

With --sets, the running configuration stays, and only the files that it names are
read again. Use that after "ribglass irr refresh".`,
		Args: cobra.NoArgs,
	}
	request := &pb.ReloadConfigRequest{}
	command.Flags().BoolVar(&request.SetsOnly, "sets", false, "keep the running text, and read the files of its sets again")
	return withClient(command, func(c *client, _ []string) error {
		reply, err := c.ReloadConfig(c.ctx, request)
		if status.Code(err) == codes.Unimplemented {
			// For this status the systemd unit sends SIGHUP instead, which is needed just
			// after an upgrade.
			return exitError{exitUnreachable, "the running server is of a version without this command: send it SIGHUP"}
		}
		return c.showChange(reply, err)
	})
}
