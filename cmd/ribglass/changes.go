package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/moment"
)

func init() { register(newChangesCommand) }

func newChangesCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "changes [PREFIX|ADDRESS]",
		Short: "List what changed in the views, for whom, and why",
		Long: `List what changed in the five views, for whom, and its cause, oldest first. One
line stands for all the peers that got the same. Without a prefix, the list also
has the sessions that came and went, the revisions and the changes of RPKI data.
An address stands for the longest prefix that covers it and has changed.

A session that comes or goes gains or loses all that it is sent. That is listed
route by route only if you give both a prefix and --peer.`,
		Example: `  ribglass changes 203.0.113.0/24 --since 03:00 --until 03:30
  ribglass changes --peer AS64510 --view adj-out-post --since "2h ago"`,
		Args: cobra.MaximumNArgs(1),
	}
	request, flags := &pb.ListChangesRequest{}, command.Flags()
	var view pb.View
	addChoice(command, &view, "view", "all")
	addPeerFlag(command, &request.Peer, "whose views, even if it has been removed")
	span := addSpanFlags(command, "the oldest record")
	flags.BoolVar(&request.MoreSpecifics, "more-specifics", false, "also the prefixes that PREFIX covers")
	flags.Uint32Var(&request.Limit, "limit", 1000, "list about this many of the newest changes, at most 10000")
	flags.StringVar(&request.Cursor, "cursor", "", "go on with older changes, where an earlier answer ended")

	return withClient(command, func(c *client, args []string) (err error) {
		request.Prefix = strings.Join(args, "")
		if request.MoreSpecifics && request.Prefix == "" {
			return usageError("--more-specifics needs a prefix")
		}
		if view != 0 {
			request.Views = []pb.View{view}
		}
		request.Since, request.Until, err = span.forServer()
		if err != nil {
			return err
		}
		return listChanges(c, request, span)
	})
}

func listChanges(c *client, request *pb.ListChangesRequest, span *spanFlags) error {
	stream, err := c.ListChanges(c.ctx, request)
	if err != nil {
		return err
	}
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	c.remark("Changes" + when(first.GetPrefix() != "", " of "+first.GetPrefix()) + when(request.GetMoreSpecifics(), " and its more specifics") +
		" " + span.describe(first.GetSpan()))
	list := changeTable{c.table("TIME", "VIEW", "CHANGE", "PREFIX", "FOR", "CAUSE", "ROUTE"), span, map[string]uint32{}}
	for _, p := range first.GetPeers() {
		list.asns[p.GetAddress()] = p.GetAsn()
	}
	err = receive(stream, func(reply *pb.ListChangesResponse) error {
		for _, r := range reply.GetRecords() {
			if c.json {
				c.object(r, false)
			} else {
				list.add(r)
			}
		}
		return c.flush()
	})
	if list.count > 1 {
		list.print()
	} else if err == nil && !c.json {
		c.line("No changes.")
	}
	if err == nil && first.GetOlder() != "" {
		c.remark("There are older changes. To see them, narrow the question, raise --limit, or add --cursor " + first.GetOlder())
	}
	return err
}

type changeTable struct {
	*table
	span *spanFlags
	asns map[string]uint32 // by address
}

func (t changeTable) add(r *pb.Record) {
	at := moment.RoundUp(r.GetTime().AsTime()).In(t.span.zone()).Format("2006-01-02 15:04:05.000 MST")
	switch c, e := r.GetChange(), r.GetEvent(); {
	case c != nil:
		t.row(at, word(c.GetView()), word(c.GetKind()), prefixAndID(c.GetRoute().GetPrefix(), c.GetRoute().GetPathId()),
			t.peerList(c.GetPeers()), t.withASN(c.GetCause().GetText(), c.GetCause().GetPeer()), changedRoute(c))
	case e != nil:
		t.row(at, "-", word(e.GetKind()), "-", "-", t.withASN(e.GetText(), e.GetPeer()))
	default:
		t.row(at, "-", "gap", "-", "-", t.span.gapText(r.GetGap()))
	}
}

// withASN adds a peer's AS number to the first mention of its address.
func (t changeTable) withASN(text, address string) string {
	if t.asns[address] == 0 {
		return text
	}
	return strings.Replace(text, address, fmt.Sprintf("%s (AS%d)", address, t.asns[address]), 1)
}

func (t changeTable) peerList(peers []string) string {
	const named = 3 // --json has them all
	if len(peers) > named {
		return fmt.Sprintf("%s and %d more", strings.Join(peers[:named-1], ", "), len(peers)-named+1)
	}
	return cmp.Or(strings.Join(peers, ", "), "-")
}

func changedRoute(c *pb.RouteChange) string {
	r, gone := c.GetRoute(), c.GetKind() == pb.RouteChange_KIND_WITHDRAWN
	verdict := c.GetRule()
	switch {
	case r.GetRejectedBy() != "" && !gone:
		verdict = "rejected by " + r.GetRejectedBy()
	case verdict == "":
	case c.GetView() == pb.View_VIEW_LOC_RIB:
		verdict = "best: " + verdict
	case strings.Contains(verdict, " "): // a reason in words, not the name of a rule
	case gone:
		verdict = "rejected by " + verdict
	default:
		verdict = "accepted by " + verdict
	}
	from := when(c.GetView() >= pb.View_VIEW_LOC_RIB, "from "+sourceName(r.GetSource()))
	if gone {
		return phrase("; ", verdict, phrase(" ", "was", from, fmt.Sprintf("path [%s]", r.GetAttributes().GetAsPath())))
	}
	received := c.GetView() == pb.View_VIEW_ADJ_IN_PRE
	return phrase("; ", verdict, phrase(" ", from, allAttributes(r.GetAttributes())),
		when(received && r.GetValidity() != 0, "RPKI "+word(r.GetValidity())), when(received && r.GetAspa() != 0, "ASPA "+word(r.GetAspa())),
		when(r.GetStale(), "stale"), when(c.GetBefore() != nil, "was "+allAttributes(c.GetBefore())))
}
