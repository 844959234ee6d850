package collector

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

const bgpHeaderSize = 19

const (
	bgpOpen         = 1
	bgpUpdate       = 2
	bgpNotification = 3
)

const (
	capabilityMultiprotocol = 1
	capabilityFourOctetAS   = 65
	capabilityAddPath       = 69
)

var bgpMarker = bytes.Repeat([]byte{0xff}, 16)

// splitMessage takes one BGP message off the front of b.
func splitMessage(b []byte) (message, rest []byte, err error) {
	if len(b) < bgpHeaderSize || !bytes.HasPrefix(b, bgpMarker) {
		return nil, nil, errors.New("the BGP message is missing or has no marker")
	}
	size := int(be.Uint16(b[16:]))
	if size < bgpHeaderSize || size > len(b) {
		return nil, nil, fmt.Errorf("the BGP message claims %d bytes of %d", size, len(b))
	}
	return b[:size], b[size:], nil
}

// wholeMessage checks that b is exactly one BGP message of the given type.
func wholeMessage(b []byte, kind uint8) error {
	message, rest, err := splitMessage(b)
	switch {
	case err != nil:
		return err
	case len(rest) > 0:
		return fmt.Errorf("%d bytes follow the BGP message", len(rest))
	case message[18] != kind:
		return fmt.Errorf("the BGP message has type %d, want %d", message[18], kind)
	}
	return nil
}

// open holds what a station needs from an OPEN.
type open struct {
	message                     []byte
	asn                         uint32
	routerID                    netip.Addr
	fourOctetAS, multiprotocol  bool
	families                    route.Families
	addPathSend, addPathReceive route.Families
}

// splitOpen takes one OPEN off the front of b.
func splitOpen(b []byte) (o open, rest []byte, err error) {
	message, rest, err := splitMessage(b)
	if err != nil {
		return o, nil, err
	}
	body := message[bgpHeaderSize:]
	if message[18] != bgpOpen || len(body) < 10 || body[0] != 4 {
		return o, nil, errors.New("not a BGP-4 OPEN")
	}
	o = open{message: bytes.Clone(message), asn: uint32(be.Uint16(body[1:])), routerID: netip.AddrFrom4([4]byte(body[5:]))}
	size, parameters, lengthSize := int(body[9]), body[10:], 1
	if size != 0 && len(parameters) >= 3 && parameters[0] == 255 { // RFC 9072 §2
		size, parameters, lengthSize = int(be.Uint16(parameters[1:])), parameters[3:], 2
	}
	if size != len(parameters) {
		return o, nil, fmt.Errorf("the parameters claim %d bytes of %d", size, len(parameters))
	}
	err = eachOption(parameters, lengthSize, func(kind uint8, value []byte) error {
		if kind != 2 { // not capabilities
			return nil
		}
		return eachOption(value, 1, o.addCapability)
	})
	if !o.multiprotocol {
		o.families = o.families.With(route.IPv4)
	}
	return o, rest, err
}

// eachOption walks parameters or capabilities, which share one layout.
func eachOption(b []byte, lengthSize int, visit func(kind uint8, value []byte) error) error {
	for len(b) > 0 {
		start := 1 + lengthSize
		if len(b) < start {
			return errors.New("a parameter or capability is cut short")
		}
		end := start + int(b[1])
		if lengthSize == 2 {
			end = start + int(be.Uint16(b[1:]))
		}
		if end > len(b) {
			return errors.New("a parameter or capability is cut short")
		}
		if err := visit(b[0], b[start:end]); err != nil {
			return err
		}
		b = b[end:]
	}
	return nil
}

func (o *open) addCapability(code uint8, value []byte) error {
	switch {
	case code == capabilityMultiprotocol && len(value) == 4:
		o.multiprotocol = true
		o.families |= familiesOf(be.Uint16(value), value[3])
	case code == capabilityFourOctetAS && len(value) == 4:
		o.fourOctetAS, o.asn = true, be.Uint32(value)
	case code == capabilityAddPath:
		for ; len(value) >= 4; value = value[4:] {
			family := familiesOf(be.Uint16(value), value[2])
			if mode := value[3]; mode == 1 || mode == 3 {
				o.addPathReceive |= family
			}
			if mode := value[3]; mode == 2 || mode == 3 {
				o.addPathSend |= family
			}
		}
	case code == capabilityMultiprotocol, code == capabilityFourOctetAS:
		return fmt.Errorf("capability %d has %d bytes, want 4", code, len(value))
	}
	return nil
}

// familiesOf returns the one family with those numbers, or none.
func familiesOf(afi uint16, safi uint8) (families route.Families) {
	if family, ok := route.FamilyOf(afi, safi); ok {
		return families.With(family)
	}
	return families
}
