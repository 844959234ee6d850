// Package witness is a BMP collector for the lab. It decodes with GoBGP v4 and
// imports nothing of ribglass, so a mistake in ribglass's encoder cannot be
// undone by the same mistake here.
package witness

import (
	"fmt"
	"slices"

	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/packet/bmp"
)

// The five views. LocRIB is also the key of the Loc-RIB in Stream.Peers.
const (
	AdjInPre   = "adj-in-pre"
	AdjInPost  = "adj-in-post"
	LocRIB     = "loc-rib"
	AdjOutPre  = "adj-out-pre"
	AdjOutPost = "adj-out-post"
)

const (
	infoAdminLabel = 4 // RFC 8671 §6.3.1
	maxFaults      = 100
)

// A Stream is what one BMP connection has said so far.
type Stream struct {
	SysName    string
	Terminated bool
	Peers      map[string]*Peer // by address
	Form       Form
	// Faults are messages that could not be decoded, or that broke the protocol's order.
	Faults []string
}

// A Peer is a monitored peer, as of its last Peer Up.
type Peer struct {
	Up          bool
	DownReasons []int // one for each Peer Down on this stream
	ASN         uint32
	Ports       [2]uint16 // local and remote: they tell one TCP connection from the next
	Labels      []string
	TableName   string
	Views       map[string]map[string]Route // by view, then prefix and path identifier
	EndOfRIB    map[string]bool             // by "view family"
	// Stats is the last report, keyed "7" or, for a per-family type, "19 ipv4-unicast".
	Stats map[string]uint64

	// Families that carry path identifiers towards the speaker, and from it.
	addPathIn, addPathOut map[bgp.Family]bgp.BGPAddPathMode
}

// NewStream gives the state of a connection that has said nothing.
func NewStream() *Stream { return &Stream{Peers: map[string]*Peer{}} }

// Read takes in one whole BMP message.
func (s *Stream) Read(wire []byte) {
	disguised := slices.Clone(wire)
	disguiseOpaque(disguised)
	message, err := bmp.ParseBMPMessageWithOptions(disguised, s.decodingOptions)
	if err == nil {
		s.Form.note(message, len(s.Peers) == 0)
		err = s.apply(message)
	}
	if err != nil && len(s.Faults) < maxFaults {
		s.Faults = append(s.Faults, fmt.Sprintf("%v, in %x", err, wire))
	}
}

func (s *Stream) decodingOptions(h bmp.BMPPeerHeader) []*bgp.MarshallingOption {
	option := &bgp.MarshallingOption{ExtendedMessage: true, Use2ByteAS: h.Flags&bmp.BMP_PEER_FLAG_TWO_AS != 0}
	if peer := s.Peers[peerKey(h)]; peer != nil {
		option.AddPath = peer.addPathIn
		if h.IsAdjRIBOut() {
			option.AddPath = peer.addPathOut
		}
	}
	return []*bgp.MarshallingOption{option}
}

func (s *Stream) apply(m *bmp.BMPMessage) error {
	if body, ok := m.Body.(*bmp.BMPInitiation); ok {
		for _, tlv := range body.Info {
			if text, ok := tlv.(*bmp.BMPInfoTLVString); ok && text.Type == bmp.BMP_INIT_TLV_TYPE_SYS_NAME {
				s.SysName = text.Value
			}
		}
		return nil
	}
	if s.SysName == "" || s.Terminated {
		return fmt.Errorf("message type %d outside Initiation and Termination", m.Header.Type)
	}
	if m.Header.Type == bmp.BMP_MSG_TERMINATION {
		s.Terminated = true
		return nil
	}

	h, key := m.PeerHeader, peerKey(m.PeerHeader)
	directed := m.Header.Type == bmp.BMP_MSG_ROUTE_MONITORING || m.Header.Type == bmp.BMP_MSG_ROUTE_MIRRORING
	if h.IsAdjRIBOut() && !directed {
		return fmt.Errorf("the O flag on message type %d for %s", m.Header.Type, key)
	}
	if body, ok := m.Body.(*bmp.BMPPeerUpNotification); ok {
		return s.peerUp(h, body)
	}
	peer := s.Peers[key]
	if peer == nil || !peer.Up {
		return fmt.Errorf("message type %d for %s, which is not up", m.Header.Type, key)
	}
	switch body := m.Body.(type) {
	case *bmp.BMPPeerDownNotification:
		*peer = Peer{DownReasons: append(peer.DownReasons, int(body.Reason))}
	case *bmp.BMPRouteMonitoring:
		return peer.monitor(viewOf(h), body.BGPUpdate)
	case *bmp.BMPStatisticsReport:
		return peer.report(body)
	}
	return nil
}

func (s *Stream) peerUp(h bmp.BMPPeerHeader, body *bmp.BMPPeerUpNotification) error {
	sent, sentOK := body.SentOpenMsg.Body.(*bgp.BGPOpen)
	received, receivedOK := body.ReceivedOpenMsg.Body.(*bgp.BGPOpen)
	if !sentOK || !receivedOK {
		return fmt.Errorf("no pair of OPENs in the Peer Up of %s", peerKey(h))
	}
	peer := &Peer{
		Up: true, ASN: h.PeerAS, Ports: [2]uint16{body.LocalPort, body.RemotePort},
		Views: map[string]map[string]Route{}, EndOfRIB: map[string]bool{},
		addPathIn: addPath(received, sent), addPathOut: addPath(sent, received),
	}
	if old := s.Peers[peerKey(h)]; old != nil {
		if old.Up {
			return fmt.Errorf("a second Peer Up for %s", peerKey(h))
		}
		peer.DownReasons = old.DownReasons
	}
	for _, tlv := range body.Info {
		if label, ok := tlv.(*bmp.BMPInfoTLVUnknown); ok && label.Type == infoAdminLabel {
			peer.Labels = append(peer.Labels, string(label.Value))
		}
		if name, ok := tlv.(*bmp.BMPInfoTLVString); ok && name.Type == bmp.BMP_INIT_TLV_TYPE_VRF_TABLE_NAME {
			peer.TableName = name.Value
		}
	}
	s.Peers[peerKey(h)] = peer
	return nil
}

// addPath gives the families in which from sends path identifiers (RFC 7911 §4).
func addPath(from, to *bgp.BGPOpen) map[bgp.Family]bgp.BGPAddPathMode {
	families := map[bgp.Family]bgp.BGPAddPathMode{}
	accepted := addPathOffers(to, bgp.BGP_ADD_PATH_RECEIVE)
	for _, family := range addPathOffers(from, bgp.BGP_ADD_PATH_SEND) {
		if slices.Contains(accepted, family) {
			families[family] = bgp.BGP_ADD_PATH_BOTH
		}
	}
	return families
}

func addPathOffers(open *bgp.BGPOpen, mode bgp.BGPAddPathMode) (families []bgp.Family) {
	for _, parameter := range open.OptParams {
		capabilities, ok := parameter.(*bgp.OptionParameterCapability)
		if !ok {
			continue
		}
		for _, capability := range capabilities.Capability {
			if offer, ok := capability.(*bgp.CapAddPath); ok {
				for _, tuple := range offer.Tuples {
					if tuple.Mode&mode != 0 {
						families = append(families, tuple.Family)
					}
				}
			}
		}
	}
	return families
}

func peerKey(h bmp.BMPPeerHeader) string {
	if h.PeerType == bmp.BMP_PEER_TYPE_LOCAL_RIB {
		return LocRIB
	}
	return h.PeerAddress.String()
}

func viewOf(h bmp.BMPPeerHeader) string {
	switch {
	case h.PeerType == bmp.BMP_PEER_TYPE_LOCAL_RIB:
		return LocRIB
	case h.IsAdjRIBOut() && h.IsPostPolicy():
		return AdjOutPost
	case h.IsAdjRIBOut():
		return AdjOutPre
	case h.IsPostPolicy():
		return AdjInPost
	}
	return AdjInPre
}

func (p *Peer) monitor(view string, message *bgp.BGPMessage) error {
	update, ok := message.Body.(*bgp.BGPUpdate)
	if !ok {
		return fmt.Errorf("BGP message type %d in Route Monitoring", message.Header.Type)
	}
	if end, family := update.IsEndOfRib(); end {
		p.EndOfRIB[view+" "+family.String()] = true
		return nil
	}
	withdrawn, announced := update.WithdrawnRoutes, update.NLRI
	for _, attribute := range update.PathAttributes {
		switch a := attribute.(type) {
		case *bgp.PathAttributeMpUnreachNLRI:
			withdrawn = append(withdrawn, a.Value...)
		case *bgp.PathAttributeMpReachNLRI:
			announced = append(announced, a.Value...)
		}
	}
	route, err := Describe(update.PathAttributes)
	if err != nil {
		return err
	}
	if p.Views[view] == nil {
		p.Views[view] = map[string]Route{}
	}
	key := func(n bgp.PathNLRI) string { return fmt.Sprintf("%s #%d", n.NLRI, n.ID) }
	for _, nlri := range withdrawn {
		delete(p.Views[view], key(nlri))
	}
	for _, nlri := range announced {
		route.Prefix, route.PathID = nlri.NLRI.String(), nlri.ID
		p.Views[view][key(nlri)] = route
	}
	return nil
}

func (p *Peer) report(body *bmp.BMPStatisticsReport) error {
	p.Stats = map[string]uint64{}
	for _, stat := range body.Stats {
		switch s := stat.(type) {
		case *bmp.BMPStatsTLV32:
			p.Stats[fmt.Sprint(s.Type)] = uint64(s.Value)
		case *bmp.BMPStatsTLV64:
			p.Stats[fmt.Sprint(s.Type)] = s.Value
		case *bmp.BMPStatsTLVPerAfiSafi64:
			p.Stats[fmt.Sprint(s.Type, " ", bgp.NewFamily(s.AFI, s.SAFI))] = s.Value
		}
	}
	if len(p.Stats) != int(body.Count) {
		return fmt.Errorf("a report of %d statistics holds %d different ones", body.Count, len(p.Stats))
	}
	return nil
}
