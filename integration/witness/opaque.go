package witness

import (
	"encoding/binary"
	"slices"

	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/packet/bmp"
)

// GoBGP refuses an UPDATE in which one of these attributes is corrupt, but
// adj-in-pre must show it. So GoBGP gets them under types that it does not know,
// and that no member of the lab sends: their own, plus disguise.
var opaque = []bgp.BGPAttrType{
	bgp.BGP_ATTR_TYPE_PMSI_TUNNEL, bgp.BGP_ATTR_TYPE_TUNNEL_ENCAP, bgp.BGP_ATTR_TYPE_AIGP,
	bgp.BGP_ATTR_TYPE_LS, bgp.BGP_ATTR_TYPE_PREFIX_SID,
}

const disguise = 200

const (
	bmpBodyOffset = bmp.BMP_HEADER_SIZE + bmp.BMP_PEER_HEADER_SIZE
	bmpTypeOffset = 5
	tlvHeaderSize = 4
)

// disguiseOpaque changes the types of the opaque attributes in a BMP message.
// It leaves wrong lengths for the decoder to find.
func disguiseOpaque(message []byte) {
	if len(message) < bmpBodyOffset {
		return
	}
	body := message[bmpBodyOffset:]
	switch message[bmpTypeOffset] {
	case bmp.BMP_MSG_ROUTE_MONITORING:
		disguiseInUpdate(body)
	case bmp.BMP_MSG_ROUTE_MIRRORING:
		for len(body) >= tlvHeaderSize {
			value, rest := cutCounted(body[2:])
			if binary.BigEndian.Uint16(body) == bmp.BMP_ROUTE_MIRRORING_TLV_TYPE_BGP_MSG {
				disguiseInUpdate(value)
			}
			body = rest
		}
	}
}

func disguiseInUpdate(message []byte) {
	if len(message) < bgp.BGP_HEADER_LENGTH || message[bgp.BGP_HEADER_LENGTH-1] != bgp.BGP_MSG_UPDATE {
		return
	}
	_, afterWithdrawn := cutCounted(message[bgp.BGP_HEADER_LENGTH:])
	attributes, _ := cutCounted(afterWithdrawn)
	for len(attributes) >= 3 {
		if slices.Contains(opaque, bgp.BGPAttrType(attributes[1])) {
			attributes[1] += disguise
		}
		if bgp.BGPAttrFlag(attributes[0])&bgp.BGP_ATTR_FLAG_EXTENDED_LENGTH != 0 {
			_, attributes = cutCounted(attributes[2:])
		} else {
			attributes = attributes[min(3+int(attributes[2]), len(attributes)):]
		}
	}
}

// cutCounted splits off a value that begins with its two-octet length.
func cutCounted(data []byte) (value, rest []byte) {
	if len(data) < 2 {
		return nil, nil
	}
	end := min(2+int(binary.BigEndian.Uint16(data)), len(data))
	return data[2:end], data[end:]
}

// trueType undoes the disguise.
func trueType(a bgp.PathAttributeInterface) bgp.BGPAttrType {
	if slices.Contains(opaque, a.GetType()-disguise) {
		return a.GetType() - disguise
	}
	return a.GetType()
}
