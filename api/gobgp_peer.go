package api

import (
	"context"
	"time"

	gobgp "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/apiutil"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
	"google.golang.org/protobuf/types/known/anypb"
	"google.golang.org/protobuf/types/known/emptypb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

var gobgpStates = map[string]gobgp.PeerState_SessionState{
	"idle":         gobgp.PeerState_IDLE,
	"connect":      gobgp.PeerState_CONNECT,
	"active":       gobgp.PeerState_ACTIVE,
	"open-sent":    gobgp.PeerState_OPENSENT,
	"open-confirm": gobgp.PeerState_OPENCONFIRM,
	"established":  gobgp.PeerState_ESTABLISHED,
}

func (g *gobgpService) ListPeer(request *gobgp.ListPeerRequest, stream gobgp.GobgpApi_ListPeerServer) error {
	peers, err := g.native.speaker.Peers(stream.Context())
	if err != nil {
		return err
	}
	wanted, _ := parseAddress(request.GetAddress())
	for _, p := range peers {
		if request.GetAddress() != "" && p.Config.Address != wanted {
			continue
		}
		if err := stream.Send(&gobgp.ListPeerResponse{Peer: g.peerToGobgp(p)}); err != nil {
			return err
		}
	}
	return nil
}

func (g *gobgpService) peerToGobgp(p speaker.PeerStatus) *gobgp.Peer {
	c := p.Config
	address, localAS, description := c.Address.String(), g.native.transactions.Config().LocalAS(c), validText(c.Description)
	peerType := gobgp.PeerType_EXTERNAL
	if c.Type.Internal() {
		peerType = gobgp.PeerType_INTERNAL
	}
	hold := uint64(c.HoldTime / time.Second)
	out := &gobgp.Peer{
		Conf: &gobgp.PeerConf{
			NeighborAddress: address, PeerAsn: c.ASN, LocalAsn: localAS, Description: description,
			PeerGroup: c.Group, Type: peerType, AdminDown: c.Disabled, RouteFlapDamping: c.Damping != nil,
		},
		State: &gobgp.PeerState{
			NeighborAddress: address, PeerAsn: c.ASN, LocalAsn: localAS, Description: description,
			PeerGroup: c.Group, Type: peerType, SessionState: gobgpStates[p.State], Flops: uint32(p.Flaps),
			Messages: &gobgp.Messages{Sent: messagesToGobgp(p.Sent), Received: messagesToGobgp(p.Received)},
			Queues:   &gobgp.Queues{},
		},
		Timers:         &gobgp.Timers{Config: &gobgp.TimersConfig{HoldTime: hold, KeepaliveInterval: hold / 3}, State: &gobgp.TimersState{}},
		Transport:      &gobgp.Transport{PassiveMode: c.Passive, RemotePort: uint32(c.Port), LocalAddress: addressText(c.LocalAddress)},
		RouteServer:    &gobgp.RouteServer{RouteServerClient: c.Type == config.RouteServerClient},
		RouteReflector: &gobgp.RouteReflector{RouteReflectorClient: c.Type == config.ReflectorClient},
	}
	if p.Disabled {
		out.State.AdminState = gobgp.PeerState_DOWN
	}
	timers := out.Timers.State
	if facts := p.Session; facts != nil {
		out.State.RouterId = facts.RouterID.String()
		out.State.LocalCap, out.State.RemoteCap = capabilities(facts.SentOpen), capabilities(facts.ReceivedOpen)
		out.Transport.LocalAddress, out.Transport.LocalPort = facts.Local.Addr().String(), uint32(facts.Local.Port())
		out.Transport.RemoteAddress, out.Transport.RemotePort = address, uint32(facts.Remote.Port())
		timers.Uptime, timers.NegotiatedHoldTime = timeToProto(p.Since), uint64(facts.HoldTime/time.Second)
		timers.KeepaliveInterval = timers.GetNegotiatedHoldTime() / 3
	} else if p.Flaps > 0 { // without an uptime the client says "never"
		timers.Uptime, timers.Downtime = timeToProto(p.Since), timeToProto(p.Since)
	}
	for f := range c.Families.All() {
		family := familyToGobgp(f)
		out.AfiSafis = append(out.AfiSafis, &gobgp.AfiSafi{
			Config: &gobgp.AfiSafiConfig{Family: family, Enabled: true},
			State: &gobgp.AfiSafiState{
				Family: family, Enabled: p.Session != nil && p.Session.Families.Has(f),
				Received: p.Routes[route.AdjInPre][f], Accepted: p.Routes[route.AdjInPost][f], Advertised: p.Routes[route.AdjOutPost][f],
			},
		})
	}
	return out
}

func messagesToGobgp(m speaker.Messages) *gobgp.Message {
	return &gobgp.Message{
		Open: m.Open, Update: m.Update, Notification: m.Notification, Keepalive: m.Keepalive, Refresh: m.Refresh,
		Total: m.Open + m.Update + m.Notification + m.Keepalive + m.Refresh,
	}
}

// capabilities lists none for an OPEN that GoBGP cannot read, such as one with
// extended parameters (RFC 9072).
func capabilities(open []byte) (list []*anypb.Any) {
	defer func() { _ = recover() }()
	message, err := bgp.ParseBGPMessage(open)
	if err != nil {
		return nil
	}
	for _, parameter := range message.Body.(*bgp.BGPOpen).OptParams {
		if set, ok := parameter.(*bgp.OptionParameterCapability); ok {
			for _, capability := range set.Capability {
				// The client prints these two, which hold the peer's own text, unescaped.
				if code := capability.Code(); code == bgp.BGP_CAP_FQDN || code == bgp.BGP_CAP_SOFT_VERSION {
					continue
				}
				if packed, err := apiutil.MarshalCapability(capability); err == nil {
					list = append(list, packed)
				}
			}
		}
	}
	return list
}

func (g *gobgpService) DeletePeer(ctx context.Context, request *gobgp.DeletePeerRequest) (*emptypb.Empty, error) {
	return g.edit(ctx, transaction.Edit{Action: transaction.Delete, Kind: config.KindPeer, Name: request.GetAddress()})
}

func (g *gobgpService) EnablePeer(ctx context.Context, request *gobgp.EnablePeerRequest) (*emptypb.Empty, error) {
	_, err := g.native.EnablePeer(ctx, &pb.EnablePeerRequest{Peer: request.GetAddress()})
	return &emptypb.Empty{}, err
}

func (g *gobgpService) DisablePeer(ctx context.Context, request *gobgp.DisablePeerRequest) (*emptypb.Empty, error) {
	_, err := g.native.DisablePeer(ctx, &pb.DisablePeerRequest{Peer: request.GetAddress(), Message: request.GetCommunication()})
	return &emptypb.Empty{}, err
}

// ShutdownPeer is the older name of DisablePeer, as GoBGP's client explains it.
func (g *gobgpService) ShutdownPeer(ctx context.Context, request *gobgp.ShutdownPeerRequest) (*emptypb.Empty, error) {
	return g.DisablePeer(ctx, &gobgp.DisablePeerRequest{Address: request.GetAddress(), Communication: request.GetCommunication()})
}

func (g *gobgpService) ResetPeer(ctx context.Context, request *gobgp.ResetPeerRequest) (*emptypb.Empty, error) {
	var err error
	if request.GetSoft() {
		direction := map[gobgp.ResetPeerRequest_SoftResetDirection]pb.Direction{
			gobgp.ResetPeerRequest_IN:  pb.Direction_DIRECTION_IN,
			gobgp.ResetPeerRequest_OUT: pb.Direction_DIRECTION_OUT,
		}[request.GetDirection()]
		_, err = g.native.SoftResetPeer(ctx, &pb.SoftResetPeerRequest{Peer: request.GetAddress(), Direction: direction})
	} else {
		_, err = g.native.ResetPeer(ctx, &pb.ResetPeerRequest{Peer: request.GetAddress(), Message: request.GetCommunication()})
	}
	return &emptypb.Empty{}, err
}
