package api

import (
	"context"
	"net/netip"
	"slices"
	"strings"

	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func (s *service) ListPeers(ctx context.Context, request *pb.ListPeersRequest) (*pb.ListPeersResponse, error) {
	cfg, state := s.transactions.Config(), request.GetState()
	if state != "" && !slices.Contains(PeerStates(), state) {
		return nil, invalid("%.64q is not a state; want one of %s", state, strings.Join(PeerStates(), ", "))
	}
	// A group may be empty, and is still a name.
	names := slices.DeleteFunc(slices.Clone(request.GetPeers()), func(name string) bool { return isEmptyGroup(cfg, name) })
	named, err := findPeers(cfg.Peers, names...)
	if err != nil {
		return nil, err
	}
	chosen := map[netip.Addr]bool{}
	for _, p := range named {
		chosen[p.Address] = true
	}
	peers, err := s.speaker.Peers(ctx)
	reply := &pb.ListPeersResponse{}
	for _, p := range peers {
		if (len(request.GetPeers()) == 0 || chosen[p.Config.Address]) && isInState(p, state) {
			out := peerToProto(p)
			if request.GetWithSettings() {
				out.Settings = settingsToProto(cfg, p.Config)
			}
			reply.Peers = append(reply.Peers, out)
		}
	}
	return reply, err
}

// PeerStates returns the words by which ListPeers selects peers.
func PeerStates() []string {
	return []string{"up", "down", "disabled", "prefix-limit", "idle", "connect", "active", "open-sent", "open-confirm", "established"}
}

func isInState(p speaker.PeerStatus, state string) bool {
	if state == "up" || state == "down" {
		return (p.Session != nil) == (state == "up")
	}
	return state == "" || state == p.DisplayState()
}

func isEmptyGroup(cfg *config.Config, name string) bool {
	return slices.Contains(cfg.Groups, name) && !slices.ContainsFunc(cfg.Peers, func(p config.Peer) bool { return p.Group == name })
}

func peerToProto(p speaker.PeerStatus) *pb.Peer {
	c := p.Config
	out := &pb.Peer{
		Address: c.Address.String(), Asn: c.ASN, Description: validText(c.Description), Group: c.Group, Type: c.Type.String(),
		Labels: each(c.Labels, validText), State: p.State, Disabled: p.Disabled, Since: timeToProto(p.Since),
		LastError: validText(p.LastError), ShutdownMessage: validText(p.ShutdownMessage), Flaps: p.Flaps,
		Sent: messagesToProto(p.Sent), Received: messagesToProto(p.Received), Discontinuity: timeToProto(p.Discontinuity),
		Tags: each(c.Tags, validText), OverPrefixLimit: p.OverPrefixLimit, RestartAt: timeToProto(p.RestartAt), DisplayState: p.DisplayState(),
	}
	if p.BFD != nil {
		out.Bfd = bfdToProto(p.BFD, c.BFD)
	}
	if c.RTT > 0 {
		out.Rtt = durationpb.New(c.RTT)
	}
	if facts := p.Session; facts != nil {
		out.Session = &pb.Session{
			Local: facts.Local.String(), Remote: facts.Remote.String(), RouterId: facts.RouterID.String(),
			HoldTime: durationpb.New(facts.HoldTime), Families: familiesToProto(facts.Families),
			AddPathReceive: familiesToProto(facts.AddPathIn), AddPathSend: familiesToProto(facts.AddPathOut),
			GracefulRestart: facts.GracefulRestart,
		}
	}
	for _, a := range p.Attributes.All() {
		direction := pb.Direction_DIRECTION_IN
		if a.Direction == speaker.Out {
			direction = pb.Direction_DIRECTION_OUT
		}
		out.FilteredAttributes = append(out.FilteredAttributes,
			&pb.FilteredAttribute{Direction: direction, Attribute: a.Attribute, Action: a.Action, Routes: a.Routes})
	}
	for f := range c.Families.All() {
		count := func(view route.View) uint32 { return uint32(p.Routes[view][f]) }
		out.Routes = append(out.Routes, &pb.RouteCounts{
			Family: familyToProto(f), AdjInPre: count(route.AdjInPre), AdjInPost: count(route.AdjInPost), LocRib: count(route.LocRIB),
			AdjOutPre: count(route.AdjOutPre), AdjOutPost: count(route.AdjOutPost),
			ImportRejected: uint32(p.ImportRejected[f]), ExportRejected: uint32(p.ExportRejected[f]),
			AspaValid: uint32(p.ASPA[route.ASPAValid][f]), AspaUnknown: uint32(p.ASPA[route.ASPAUnknown][f]), AspaInvalid: uint32(p.ASPA[route.ASPAInvalid][f]),
		})
	}
	return out
}

func messagesToProto(m speaker.Messages) *pb.MessageCounts {
	return &pb.MessageCounts{Open: m.Open, Update: m.Update, Notification: m.Notification, Keepalive: m.Keepalive, Refresh: m.Refresh}
}
