package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
)

func newPeerShowCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "show PEER", Short: "Show a peer in full, with the policies, filters and limits in force",
		Args: cobra.ExactArgs(1), ValidArgsFunction: completePeers,
	}
	command.Long = command.Short + ".\n\n" + peerNameHelp
	return withClient(command, func(c *client, args []string) error {
		reply, err := c.ListPeers(c.ctx, &pb.ListPeersRequest{Peers: args, WithSettings: true})
		return c.show(reply, err, func() {
			for i, p := range reply.GetPeers() {
				c.block(when(i > 0, "\n"))
				printPeer(c.output, p)
			}
		})
	})
}

func printPeer(o *output, p *pb.Peer) {
	t := o.table("", "")
	t.fact("Peer", fmt.Sprintf("%s, AS%d, %s", p.GetAddress(), p.GetAsn(), p.GetType()))
	t.fact("Description", p.GetDescription())
	t.fact("Group", p.GetGroup())
	t.fact("Labels", strings.Join(p.GetLabels(), ", "))
	t.fact("Tags", strings.Join(p.GetTags(), ", "))
	t.fact("Round-trip time", when(p.GetRtt() != nil, p.GetRtt().AsDuration().String()))
	t.fact("State", peerState(p)+" for "+age(p.GetSince())+wayBack(p))
	t.fact("Flaps", p.GetFlaps())
	t.fact("Last error", p.GetLastError())
	t.fact("Shutdown message", p.GetShutdownMessage())
	if s := p.GetSession(); s != nil {
		t.fact("Connection", s.GetLocal()+" to "+s.GetRemote())
		t.fact("Router ID", s.GetRouterId())
		t.fact("Hold time", s.GetHoldTime().AsDuration())
		t.fact("Families", strings.Join(words(s.GetFamilies()), ", "))
		t.fact("ADD-PATH received", strings.Join(words(s.GetAddPathReceive()), ", "))
		t.fact("ADD-PATH sent", strings.Join(words(s.GetAddPathSend()), ", "))
		t.fact("Graceful restart", when(s.GetGracefulRestart(), "negotiated"))
	}
	addBFDFacts(t, p.GetBfd())
	t.fact("Received", messageCounts(p.GetReceived()))
	t.fact("Sent", messageCounts(p.GetSent()))
	t.fact("ASPA", aspaCounts(p.GetRoutes()))
	t.fact("Discontinuity", clockTime(p.GetDiscontinuity()))
	addSettings(t, p)
	t.print()
	o.line("")
	t = o.table("FAMILY", ">ADJ-IN-PRE", ">REJECTED", ">ADJ-IN-POST", ">LOC-RIB", ">ADJ-OUT-PRE", ">REJECTED", ">ADJ-OUT-POST")
	for _, n := range p.GetRoutes() {
		t.row(word(n.GetFamily()), n.GetAdjInPre(), n.GetImportRejected(), n.GetAdjInPost(), n.GetLocRib(),
			n.GetAdjOutPre(), n.GetExportRejected(), n.GetAdjOutPost())
	}
	t.print()
	if len(p.GetFilteredAttributes()) == 0 {
		return
	}
	o.line("")
	t = o.table("ATTRIBUTE", "DIRECTION", "ACTION", ">ROUTES")
	for _, a := range p.GetFilteredAttributes() {
		direction := "import" // the key under `attributes`
		if a.GetDirection() == pb.Direction_DIRECTION_OUT {
			direction = "export"
		}
		t.row(a.GetAttribute(), direction, a.GetAction(), a.GetRoutes())
	}
	t.print()
}

// aspaCounts is empty for a peer none of whose routes is verified.
func aspaCounts(families []*pb.RouteCounts) string {
	var valid, unknown, invalid uint32
	for _, n := range families {
		valid, unknown, invalid = valid+n.GetAspaValid(), unknown+n.GetAspaUnknown(), invalid+n.GetAspaInvalid()
	}
	return when(valid+unknown+invalid > 0, fmt.Sprintf("%d valid, %d unknown, %d invalid", valid, unknown, invalid))
}

func messageCounts(m *pb.MessageCounts) string {
	return fmt.Sprintf("%d UPDATE, %d KEEPALIVE, %d OPEN, %d NOTIFICATION, %d ROUTE-REFRESH",
		m.GetUpdate(), m.GetKeepalive(), m.GetOpen(), m.GetNotification(), m.GetRefresh())
}

// wayBack says how a prefix-limit shutdown ends.
func wayBack(p *pb.Peer) string {
	if p.GetRestartAt() != nil {
		return "; it may connect again at " + clockTime(p.GetRestartAt())
	}
	return when(p.GetOverPrefixLimit(), fmt.Sprintf(`; it stays down until "ribglass peer enable %s"`, p.GetAddress()))
}

func addSettings(t *table, p *pb.Peer) {
	s := p.GetSettings()
	if s == nil {
		return
	}
	noImport, noExport := "none, so every route is accepted", "none, so every route is sent"
	if p.GetType() == config.External.String() || p.GetType() == config.RouteServerClient.String() {
		noImport, noExport = "none, so no route is accepted (RFC 8212)", "none, so no route is sent (RFC 8212)"
	}
	if s.GetFiltered() {
		noImport = "none, so every route that passes the filters is accepted"
	}
	t.row("Import chain", cmp.Or(strings.Join(s.GetImport(), ", "), noImport))
	t.row("Export chain", cmp.Or(strings.Join(s.GetExport(), ", "), noExport))
	addSettingList(t, "Filters", s.GetFilters())
	heading := "Registered"
	for _, set := range s.GetIrr() {
		t.row(heading, fmt.Sprintf("%s%s: %s", cmp.Or(set.GetName(), "listed in the configuration"), when(set.GetWhiteList(), " (white list)"),
			phrase(", ", fmt.Sprintf("prefixes %d, origins %d", set.GetPrefixes(), set.GetOrigins()), when(set.GetFetched() != nil, "data from "+age(set.GetFetched())+" ago"))))
		heading = ""
	}
	addSettingList(t, "Limits", s.GetLimits())
}

// addSettingList fills lines that fit a terminal.
func addSettingList(t *table, heading string, settings []*pb.Setting) {
	const width = 60
	line := ""
	for i, s := range settings {
		item := phrase(" ", s.GetName(), s.GetValue()) + when(i < len(settings)-1, ",")
		if line != "" && len(line)+len(item) >= width {
			t.row(heading, line)
			heading, line = "", ""
		}
		line = phrase(" ", line, item)
	}
	t.row(heading, cmp.Or(line, "none"))
}
