package api

import (
	"context"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func (s *service) ListPeers(ctx context.Context, request *pb.ListPeersRequest) (*pb.ListPeersResponse, error) {
	peers, err := s.selectPeers(ctx, request.GetPeers()...)
	return &pb.ListPeersResponse{Peers: each(peers, peerToProto)}, err
}

// selectPeers returns the peers that any of the names fits, or all for no name.
func (s *service) selectPeers(ctx context.Context, names ...string) ([]speaker.PeerStatus, error) {
	const maxNames = 10_000
	if len(names) > maxNames {
		return nil, invalid("%d peers are named; the limit is %d", len(names), maxNames)
	}
	peers, err := s.speaker.Peers(ctx)
	if err != nil || len(names) == 0 {
		return peers, err
	}
	chosen := map[netip.Addr]bool{}
	for _, name := range names {
		address, _ := netip.ParseAddr(name)
		asn, asnErr := config.ParseASN(name)
		found := name != "" && slices.Contains(s.transactions.Config().Groups, name)
		for _, p := range peers {
			if c := p.Config; c.Address == address.Unmap() || (name != "" && c.Group == name) || (asnErr == nil && c.ASN == asn) {
				chosen[c.Address], found = true, true
			}
		}
		if !found {
			return nil, status.Errorf(codes.NotFound, "no peer has the address, group or AS number %.64q", name)
		}
	}
	return slices.DeleteFunc(peers, func(p speaker.PeerStatus) bool { return !chosen[p.Config.Address] }), nil
}

func peerToProto(p speaker.PeerStatus) *pb.Peer {
	c := p.Config
	out := &pb.Peer{
		Address: c.Address.String(), Asn: c.ASN, Description: validText(c.Description), Group: c.Group, Type: c.Type.String(),
		Labels: each(c.Labels, validText), State: p.State, Disabled: p.Disabled, Since: timeToProto(p.Since),
		LastError: validText(p.LastError), ShutdownMessage: validText(p.ShutdownMessage), Flaps: p.Flaps,
		Sent: messagesToProto(p.Sent), Received: messagesToProto(p.Received), Discontinuity: timeToProto(p.Discontinuity),
		Tags: each(c.Tags, validText),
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
