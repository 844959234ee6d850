package main

import (
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
)

func init() {
	register(newAnnounceCommand)
	register(newWithdrawCommand)
}

func newAnnounceCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "announce PREFIX...",
		Short:   "Originate routes, until they are withdrawn or the server stops",
		Example: "  ribglass announce 203.0.113.0/24 --next-hop 192.0.2.1 --community 64500:1",
		Args:    cobra.MinimumNArgs(1),
	}
	request, flags := &pb.AnnounceRoutesRequest{}, command.Flags()
	flags.StringVar(&request.NextHop, "next-hop", "", "the next hop (default our address on each session)")
	flags.StringSliceVar(&request.Communities, "community", nil, "standard, large or extended communities")
	flags.Uint32Var(&request.PathId, "path-id", 0, "tells several originated paths of one prefix apart")
	addChoice(command, &request.Origin, "origin", "igp")
	path := flags.String("as-path", "", "AS numbers, between spaces or commas")
	med := flags.Uint32("med", 0, "MULTI_EXIT_DISC")
	localPref := flags.Uint32("local-pref", 0, "LOCAL_PREF")

	return withClient(command, func(c *client, prefixes []string) error {
		request.Prefixes = prefixes
		for text := range strings.FieldsSeq(strings.ReplaceAll(*path, ",", " ")) {
			asn, err := config.ParseASN(text)
			if err != nil {
				return usageError("--as-path: %v", err)
			}
			request.AsPath = append(request.AsPath, asn)
		}
		if flags.Changed("med") {
			request.Med = med
		}
		if flags.Changed("local-pref") {
			request.LocalPref = localPref
		}
		reply, err := c.AnnounceRoutes(c.ctx, request)
		return c.show(reply, err, func() { c.line("Announced %s.", strings.Join(prefixes, ", ")) })
	})
}

func newWithdrawCommand() *cobra.Command {
	command := &cobra.Command{Use: "withdraw PREFIX...", Short: "Withdraw routes that were originated here", Args: cobra.MinimumNArgs(1)}
	pathID := command.Flags().Uint32("path-id", 0, "the one that they were announced with")
	return withClient(command, func(c *client, prefixes []string) error {
		reply, err := c.WithdrawRoutes(c.ctx, &pb.WithdrawRoutesRequest{Prefixes: prefixes, PathId: *pathID})
		return c.show(reply, err, func() { c.line("Withdrew %s.", strings.Join(prefixes, ", ")) })
	})
}
