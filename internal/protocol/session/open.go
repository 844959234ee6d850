package session

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	version               = 4
	openFixedSize         = 10
	parameterCapabilities = 2
	parameterExtended     = 255 // RFC 9072 §2
)

// An open is the content of an OPEN message, ours or the peer's.
type open struct {
	asn      uint32
	holdTime time.Duration
	routerID netip.Addr
	capabilities
}

// LocRIBOpen returns the fabricated OPEN that RFC 9069 §5.2 requires for Loc-RIB.
func LocRIBOpen(asn uint32, id netip.Addr, f route.Families) []byte {
	// Loc-RIB may hold IPv4 routes with IPv6 next hops, and routes that need extended
	// messages, so it declares both.
	c := capabilities{multiprotocol: true, families: f, fourOctetAS: true, extendedMessages: true, extendedNextHop: f.Has(route.IPv4)}
	return (&open{asn: asn, routerID: id, capabilities: c}).encode()
}

// encode returns the whole message. Our capabilities take under 100 bytes, so
// the form of RFC 9072 is never needed.
func (o *open) encode() []byte {
	list := o.appendCapabilities(nil, o.asn)
	shortAS := uint16(route.ASTrans)
	if o.asn <= math.MaxUint16 {
		shortAS = uint16(o.asn)
	}
	b := append(appendHeader(nil, typeOpen, openFixedSize+2+len(list)), version)
	b = binary.BigEndian.AppendUint16(b, shortAS)
	b = binary.BigEndian.AppendUint16(b, uint16(o.holdTime/time.Second))
	b = append(b, o.routerID.AsSlice()...)
	b = append(b, uint8(2+len(list)), parameterCapabilities, uint8(len(list)))
	return append(b, list...)
}

// parseOpen decodes a message that checkHeader has passed.
func parseOpen(message []byte) (o open, bad *closeCause) {
	defer recoverDecoder(codeOpen, &bad)
	body := message[headerSize:]
	if body[0] != version {
		return o, sendCause(Notification{codeOpen, openBadVersion, []byte{0, version}}, fmt.Sprintf("version %d", body[0]))
	}
	o.asn = uint32(binary.BigEndian.Uint16(body[1:]))
	o.holdTime = time.Duration(binary.BigEndian.Uint16(body[3:])) * time.Second
	o.routerID = netip.AddrFrom4([4]byte(body[5:9]))
	if bad := o.parseParameters(int(body[9]), body[openFixedSize:]); bad != nil {
		return o, bad
	}
	if !o.multiprotocol {
		o.families = o.families.With(route.IPv4) // plain RFC 4271
	}
	return o, nil
}

func (o *open) parseParameters(length int, rest []byte) *closeCause {
	const extendedPrefixSize = 3
	headSize := 2
	if length > 0 && len(rest) >= extendedPrefixSize && rest[0] == parameterExtended {
		length, rest, headSize = int(binary.BigEndian.Uint16(rest[1:])), rest[extendedPrefixSize:], 3
	}
	if length != len(rest) {
		return badOpen(openMalformed, "it declares %d bytes of parameters and has %d", length, len(rest))
	}
	for len(rest) > 0 {
		kind, value, after, ok := cutTLV(rest, headSize)
		if !ok {
			return badOpen(openMalformed, "parameter %d overruns the message", rest[0])
		}
		if kind != parameterCapabilities {
			return badOpen(openUnsupportedParameter, "parameter %d", kind)
		}
		if bad := o.parseCapabilities(value); bad != nil {
			return bad
		}
		rest = after
	}
	return nil
}

// cutTLV splits off one item: a type octet, a length that fills the rest of
// headSize, and a value.
func cutTLV(b []byte, headSize int) (kind uint8, value, rest []byte, ok bool) {
	if len(b) < headSize {
		return 0, nil, nil, false
	}
	length := 0
	for _, octet := range b[1:headSize] {
		length = length<<8 | int(octet)
	}
	end := headSize + length
	if end > len(b) {
		return 0, nil, nil, false
	}
	return b[0], b[headSize:end], b[end:], true
}

func badOpen(subcode uint8, format string, args ...any) *closeCause {
	return sendCause(Notification{Code: codeOpen, Subcode: subcode}, fmt.Sprintf(format, args...))
}
