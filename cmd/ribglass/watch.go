package main

import (
	"cmp"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
)

func init() { register(newWatchCommand) }

func newWatchCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "watch",
		Short:   "Print a view, and then its changes as they happen",
		Example: "  ribglass watch --view adj-out-post --peer 192.0.2.10 --changes-only",
		Args:    cobra.NoArgs,
	}
	request := &pb.WatchRoutesRequest{}
	addChoice(command, &request.View, "view", "loc-rib")
	addChoice(command, &request.Family, "family", "all")
	peers := command.Flags().StringArrayP("peer", "p", nil, "whose views (default all); an address, AS number, description, group or label")
	_ = command.RegisterFlagCompletionFunc("peer", completePeers)
	command.Flags().BoolVar(&request.SkipSnapshot, "changes-only", false, "leave out the routes that are there already")

	return withClient(command, func(c *client, _ []string) error {
		request.Peers = splitPeerLists(*peers)
		stream, err := c.WatchRoutes(c.ctx, request)
		if err == nil {
			err = receive(stream, func(reply *pb.WatchRoutesResponse) error {
				for _, event := range reply.GetEvents() {
					printRouteEvent(c.output, event)
				}
				return c.flush()
			})
		}
		if c.ctx.Err() != nil {
			return nil // an interrupt is how a watch ends
		}
		return err
	})
}

// splitPeerLists splits a list of addresses or AS numbers at its commas, but not "Example, Inc.".
func splitPeerLists(values []string) (names []string) {
	for _, value := range values {
		first, _, _ := strings.Cut(value, ",")
		_, notAddress := netip.ParseAddr(first)
		if _, notASN := config.ParseASN(first); notAddress == nil || notASN == nil {
			names = append(names, strings.Split(value, ",")...)
		} else {
			names = append(names, value)
		}
	}
	return names
}

func printRouteEvent(o *output, e *pb.RouteEvent) {
	if o.json {
		o.object(e, false)
		return
	}
	var what string
	switch prefix := prefixAndID(e.GetPrefix(), e.GetPathId()); e.GetKind() {
	case pb.RouteEvent_KIND_ANNOUNCE:
		what = "+ " + prefix + " " + allAttributes(e.GetAttributes())
	case pb.RouteEvent_KIND_WITHDRAW:
		what = "- " + prefix
	default:
		what = phrase(" ", word(e.GetKind()), word(e.GetFamily()))
	}
	at := "-"
	if e.GetTime() != nil {
		at = e.GetTime().AsTime().Local().Format(time.DateTime + ".000")
	}
	o.line("%-23s  %s  %s", at, cmp.Or(e.GetPeer(), "loc-rib"), what)
}
