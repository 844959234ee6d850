package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/core/route"
)

func init() { register(newRoutesCommand) }

func newRoutesCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "routes [PREFIX|ADDRESS] [SEARCH...]",
		Short: "List the routes of a view, or those that policy rejected",
		Long: `List the routes of a view, or those that policy rejected. An address stands for
the longest prefix that covers it.

SEARCH is the words that the looking glass takes, and a route must meet them all:
an origin such as AS64510, a path such as _3356_, a community such as 64501:* or
(64501,666), next-hop=ADDRESS, rpki=STATE and aspa=STATE. Each has a flag too.`,
		Example: `  ribglass routes 203.0.113.0/24
  ribglass routes --view adj-out-post --peer 192.0.2.10
  ribglass routes --view adj-out-post --peer 192.0.2.10 --at 03:12
  ribglass routes --rejected import --peer 192.0.2.10
  ribglass routes 198.51.100.0/22 --match more-specific --community 64500:666
  ribglass routes --view adj-in-pre --as-path 3356 --rpki invalid
  ribglass routes _3356_ '(64501,666)'`,
		Args: cobra.ArbitraryArgs,
	}
	request, flags := &pb.ListRoutesRequest{}, command.Flags()
	addChoice(command, &request.View, "view", "loc-rib")
	addChoice(command, &request.Family, "family", "all")
	addChoice(command, &request.Match, "match", "exact")
	addPeerFlag(command, &request.Peer, "whose view; in loc-rib, the peer that the routes came from")
	rejected := flags.String("rejected", "", "list what import or export rejected")
	_ = command.RegisterFlagCompletionFunc("rejected", cobra.FixedCompletions([]string{"import", "export"}, cobra.ShellCompDirectiveNoFileComp))
	command.MarkFlagsMutuallyExclusive("view", "rejected")
	conditions := addSearchFlags(command)
	flags.Uint64Var(&request.Limit, "limit", 0, "stop after this many routes")
	at := addAtFlag(command)

	return withClient(command, func(c *client, args []string) error {
		request.Rejected = flags.Changed("rejected")
		if request.Rejected {
			views := map[string]pb.View{"import": pb.View_VIEW_ADJ_IN_PRE, "export": pb.View_VIEW_ADJ_OUT_PRE}
			request.View = views[*rejected]
			if request.View == 0 {
				return usageError("--rejected is import or export, not %q", *rejected)
			}
		}
		if err := conditions.fill(request, args); err != nil {
			return usageError("%v", err)
		}
		return listRoutes(c, request, at)
	})
}

func listRoutes(c *client, request *pb.ListRoutesRequest, at *atFlag) error {
	request.At = at.forServer()
	stream, err := c.ListRoutes(c.ctx, request)
	if err != nil {
		return err
	}
	now := time.Now
	if taken, err := receiveMoment(at, stream.Recv); err != nil {
		return err
	} else if taken != nil {
		c.remark(momentLine(taken))
		now = taken.GetTime().AsTime
	}
	outbound := request.GetView() >= pb.View_VIEW_ADJ_OUT_PRE
	t := c.table("PREFIX", when(outbound, "TO"), "FROM", "NEXT HOP", "AS PATH", "RPKI", "ASPA", ">AGE", "STATE", "ATTRIBUTES")
	err = receive(stream, func(reply *pb.ListRoutesResponse) error {
		for _, r := range reply.GetRoutes() {
			if c.json {
				c.object(r, false)
				continue
			}
			a := r.GetAttributes()
			t.row(prefixAndID(r.GetPrefix(), r.GetPathId()), when(outbound, r.GetPeer()), sourceName(r.GetSource()), a.GetNextHop(),
				cmp.Or(a.GetAsPath(), "-"), cmp.Or(word(r.GetValidity()), "-"), cmp.Or(word(r.GetAspa()), "-"),
				ageAt(r.GetTime(), now()), routeState(r), otherAttributes(a))
		}
		return c.flush()
	})
	if t.count > 1 {
		t.print()
	} else if err == nil && !c.json {
		c.line("No routes.")
	}
	return err
}

func prefixAndID(prefix string, pathID uint32) string {
	return prefix + when(pathID != 0, fmt.Sprintf(" #%d", pathID))
}

func sourceName(source string) string { return cmp.Or(source, "local") }

func routeState(r *pb.Route) string {
	return cmp.Or(phrase(", ", when(r.GetBest(), "best"), when(r.GetStale(), "stale"), when(r.GetDamped(), "damped"),
		when(r.GetRejectedBy() != "", "rejected by "+r.GetRejectedBy())), "-")
}

// otherAttributes lists all but the next hop and the AS path.
func otherAttributes(a *pb.Attributes) string {
	if a == nil {
		return ""
	}
	parts := []string{
		when(a.GetLinkLocalNextHop() != "", "link-local="+a.GetLinkLocalNextHop()),
		when(a.GetOrigin() != pb.Origin_ORIGIN_IGP, "origin="+word(a.GetOrigin())),
		when(a.Med != nil, fmt.Sprintf("med=%d", a.GetMed())),
		when(a.LocalPref != nil, fmt.Sprintf("local-pref=%d", a.GetLocalPref())),
		when(a.OnlyToCustomer != nil, fmt.Sprintf("otc=%d", a.GetOnlyToCustomer())),
	}
	parts = slices.Concat(parts, a.GetCommunities(), a.GetLargeCommunities(), a.GetExtendedCommunities())
	for _, other := range a.GetOthers() {
		parts = append(parts, strings.ToLower(strings.ReplaceAll(route.AttrType(other.GetType()).String(), " ", "-"))+
			when(len(other.GetValue()) > 0, fmt.Sprintf("=0x%x", other.GetValue())))
	}
	return phrase(" ", parts...)
}

func allAttributes(a *pb.Attributes) string {
	return phrase(" ", fmt.Sprintf("via %s path [%s]", a.GetNextHop(), a.GetAsPath()), otherAttributes(a))
}
