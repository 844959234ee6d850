package main

import (
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/core/route"
)

func init() { register(newStationsCommand) }

func newStationsCommand() *cobra.Command {
	command := &cobra.Command{Use: "stations", Short: "List the BMP stations, with their states and lag", Args: cobra.NoArgs}
	return withClient(command, func(c *client, _ []string) error {
		reply, err := c.ListStations(c.ctx, &pb.ListStationsRequest{})
		return c.show(reply, err, func() {
			t := c.table("STATION", "ADDRESS", "STATE", ">FOR", ">LAG", ">BYTES", ">BOUNCES", "VIEWS", "COLLECTOR", "SHARD", ">PEERS", ">OMITTED", "LAST ERROR")
			for _, s := range reply.GetStations() {
				views := strings.Join(words(s.GetViews()), ",")
				if len(s.GetViews()) == route.NumViews {
					views = "all"
				}
				t.row(s.GetName(), s.GetAddress(), s.GetState(), age(s.GetSince()), s.GetLag(), s.GetBytes(), s.GetBounces(), views,
					s.GetCollector(), s.GetShard(), len(s.GetPeers()), s.GetOmittedRoutes(), s.GetLastError())
			}
			t.print()
		})
	})
}
