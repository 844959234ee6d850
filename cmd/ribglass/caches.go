package main

import (
	"fmt"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newCachesCommand) }

func newCachesCommand() *cobra.Command {
	command := &cobra.Command{Use: "caches", Short: "List the RPKI caches and VRP files", Args: cobra.NoArgs}
	return withClient(command, func(c *client, _ []string) error {
		reply, err := c.ListCaches(c.ctx, &pb.ListCachesRequest{})
		return c.show(reply, err, func() {
			t := c.table("SOURCE", "STATE", ">VRPS", ">EXPIRED", ">ASPAS", ">VERSION", ">SERIAL", ">AGE", "ERROR")
			for _, s := range reply.GetCaches() {
				version := "-"
				if s.RtrVersion != nil {
					version = fmt.Sprint(s.GetRtrVersion())
				}
				t.row(s.GetAddress(), when(s.GetUp(), "up")+when(!s.GetUp(), "down"), s.GetVrps(), s.GetExpiredVrps(),
					s.GetAspas(), version, s.GetSerial(), age(s.GetUpdated()), s.GetError())
			}
			t.print()
		})
	})
}
