package witness

import (
	"encoding/binary"
	"slices"

	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/packet/bmp"
)

// A Form is those things in a stream that some collectors cannot read.
type Form struct {
	// OneWayAddPath is an OPEN that offers ADD-PATH other than in both directions, or that
	// the other OPEN does not match.
	OneWayAddPath bool
	TwoOctetPaths bool
	LongMessages  bool // over 4,096 bytes
	PeerUpTLVs    bool
	LocRIBFirst   bool
	HighStats     bool // types above 17
}

func (f *Form) note(m *bmp.BMPMessage, first bool) {
	switch body := m.Body.(type) {
	case *bmp.BMPRouteMonitoring:
		f.TwoOctetPaths = f.TwoOctetPaths || m.PeerHeader.Flags&bmp.BMP_PEER_FLAG_TWO_AS != 0
		f.LongMessages = f.LongMessages || body.BGPUpdate.Header.Len > bgp.BGP_MAX_MESSAGE_LENGTH
	case *bmp.BMPPeerUpNotification:
		f.PeerUpTLVs = f.PeerUpTLVs || len(body.Info) > 0
		f.LocRIBFirst = f.LocRIBFirst || first && peerKey(m.PeerHeader) == LocRIB
		var offers [][]bgp.Family
		for _, message := range []*bgp.BGPMessage{body.SentOpenMsg, body.ReceivedOpenMsg} {
			if open, ok := message.Body.(*bgp.BGPOpen); ok {
				offers = append(offers, addPathOffers(open, bgp.BGP_ADD_PATH_SEND), addPathOffers(open, bgp.BGP_ADD_PATH_RECEIVE))
			}
		}
		f.OneWayAddPath = f.OneWayAddPath || len(slices.CompactFunc(offers, slices.Equal)) > 1
	case *bmp.BMPStatisticsReport:
		for _, stat := range body.Stats {
			wire, _ := stat.Serialize()
			f.HighStats = f.HighStats || binary.BigEndian.Uint16(wire) > 17
		}
	}
}

// ReadByFlags reads messages as a collector does that takes the L and O flags for a part of
// a peer's identity. It gives a stream for each view.
func ReadByFlags(messages [][]byte) map[string]*Stream {
	const typeAt, flagsAt, viewFlags = 5, 7, bmp.BMP_PEER_FLAG_POST_POLICY | bmp.BMP_PEER_FLAG_ADJ_RIB_TYP
	streams := map[string]*Stream{}
	for _, view := range []string{AdjInPre, AdjInPost, LocRIB, AdjOutPre, AdjOutPost} {
		streams[view] = NewStream()
		for _, wire := range messages {
			var h bmp.BMPPeerHeader
			kind := wire[typeAt]
			if kind == bmp.BMP_MSG_INITIATION || kind == bmp.BMP_MSG_TERMINATION {
				streams[view].Read(wire)
			} else if h.DecodeFromBytes(wire[bmp.BMP_HEADER_SIZE:]) != nil || viewOf(h) == view {
				if kind != bmp.BMP_MSG_ROUTE_MONITORING {
					wire = slices.Clone(wire)
					wire[flagsAt] &^= viewFlags
				}
				streams[view].Read(wire)
			}
		}
	}
	return streams
}
