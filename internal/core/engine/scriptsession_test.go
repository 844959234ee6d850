package engine

import (
	"net/netip"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// agreedSession returns the session with a peer that agrees to all that its
// configuration offers. A restarted peer says that it has kept its forwarding state.
func agreedSession(cfg *config.Config, p *config.Peer, restarted bool) *peering.Negotiated {
	s := &peering.Negotiated{
		Address: p.Address, Local: netip.AddrPortFrom(cfg.RouterID, 179), Remote: netip.AddrPortFrom(p.Address, 40000),
		ASN: p.ASN, RouterID: p.Address, Established: time.Now(), Families: p.Families, MaxMessage: 4096,
	}
	var ours, theirs bgp.BGPAddPathMode
	if p.AddPath.Receives() {
		s.AddPathIn = p.Families
		ours, theirs = ours|bgp.BGP_ADD_PATH_RECEIVE, theirs|bgp.BGP_ADD_PATH_SEND
	}
	if p.AddPath.Sends() {
		s.AddPathOut = p.Families
		ours, theirs = ours|bgp.BGP_ADD_PATH_SEND, theirs|bgp.BGP_ADD_PATH_RECEIVE
	}
	s.SentOpen, s.ReceivedOpen = openMessage(s, cfg.ASN, cfg.RouterID, ours), openMessage(s, p.ASN, p.Address, theirs)

	if offer := p.GracefulRestart; offer != nil {
		s.Restart = peering.Restart{Enabled: true, Restarting: restarted, Time: offer.Time, Families: p.Families, LongLived: offer.LongLived > 0}
		for f := range p.Families.All() {
			s.Restart.LongLivedTime[f] = offer.LongLived
		}
		if restarted {
			s.Restart.Forwarding, s.Restart.LongLivedForwarding = p.Families, p.Families
		}
	}
	return s
}

// openMessage has the capabilities that a station needs to decode the session's routes.
func openMessage(s *peering.Negotiated, asn uint32, id netip.Addr, addPath bgp.BGPAddPathMode) []byte {
	capabilities := []bgp.ParameterCapabilityInterface{bgp.NewCapFourOctetASNumber(asn)}
	var tuples []*bgp.CapAddPathTuple
	for f := range s.Families.All() {
		family := bgp.AfiSafiToRouteFamily(f.AFI(), bgp.SAFI_UNICAST)
		capabilities = append(capabilities, bgp.NewCapMultiProtocol(family))
		tuples = append(tuples, bgp.NewCapAddPathTuple(family, addPath))
	}
	if addPath != bgp.BGP_ADD_PATH_NONE {
		capabilities = append(capabilities, bgp.NewCapAddPath(tuples))
	}
	parameters := []bgp.OptionParameterInterface{bgp.NewOptionParameterCapability(capabilities)}
	message, _ := bgp.NewBGPOpenMessage(uint16(asn), 90, id.String(), parameters).Serialize()
	return message
}

func notificationMessage(n session.Notification) []byte {
	message, _ := bgp.NewBGPNotificationMessage(n.Code, n.Subcode, n.Data).Serialize()
	return message
}
