package main

import (
	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newDrainCommand) }

func newDrainCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "drain",
		Short: "Ask the peers to move traffic away before maintenance",
		Long: `Send every route again with the GRACEFUL_SHUTDOWN community (RFC 8326), so that
peers prefer their other paths before this server stops. Sessions stay up.`,
		Args: cobra.NoArgs,
	}
	stop := command.Flags().Bool("stop", false, "end the drain")
	return withClient(command, func(c *client, _ []string) error {
		reply, err := c.Drain(c.ctx, &pb.DrainRequest{Stop: *stop})
		return c.show(reply, err, func() {
			if *stop {
				c.line("No longer draining.")
			} else {
				c.line(`Draining: every route sent carries GRACEFUL_SHUTDOWN, until "ribglass drain --stop".`)
			}
		})
	})
}
