package route

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
)

// ScanBlock appends to dst the Attrs of a bare list of path attributes, as in
// an MRT RIB entry or an API call, and returns them alone. The next hop is
// nextHop if that is valid. Otherwise it comes from NEXT_HOP or MP_REACH_NLRI,
// whole or abbreviated (RFC 6396 §4.3.4), whose routes are not read.
//
// Any fault is an error, except that a Lenient scanner discards the attributes
// that a session would.
func (s *Scanner) ScanBlock(dst []byte, f Family, block []byte, nextHop netip.Addr) (Attrs, error) {
	if len(block) > math.MaxUint16 {
		return nil, fmt.Errorf("%d bytes of attributes, above the limit of %d", len(block), math.MaxUint16)
	}
	var w attrScan
	if err := w.walk(s, block); err != nil {
		return nil, errors.New(err.Reason)
	}
	var room [16]byte
	hop := w.value(w.nextHop)
	switch {
	case nextHop.IsValid():
		hop = appendNextHop(room[:0], nextHop, netip.Addr{})
	case w.reach.present() && (f != IPv4 || len(hop) == 0 || be.Uint32(hop) == 0):
		hop = nextHopOfReach(w.value(w.reach))
		if hop == nil {
			return nil, fmt.Errorf("%s holds no whole next hop", AttrMPReach)
		}
	}
	if len(hop) > 0 {
		if err := s.checkNextHopSize(f, len(hop)); err != nil {
			return nil, err
		}
	}
	start := len(dst)
	dst = w.build(dst, hop, s.Lenient)
	switch {
	case w.withdraw != "":
		return nil, errors.New(w.withdraw)
	case w.discard != "" && !s.Lenient:
		return nil, errors.New(w.discard)
	}
	return dst[start:], nil
}

// nextHopOfReach finds the next hop in either form of MP_REACH_NLRI. The whole
// form starts with the zero high octet of its AFI, the short one with a length.
func nextHopOfReach(value []byte) []byte {
	if len(value) > familySize && value[0] == 0 {
		value = value[familySize:]
	}
	if len(value) == 0 || int(value[0]) >= len(value) {
		return nil
	}
	return value[1 : 1+int(value[0])]
}

// AppendBlock is the inverse of ScanBlock. It appends the attributes as an MRT
// RIB entry holds them: with NEXT_HOP for an IPv4 route with an IPv4 next hop,
// and otherwise with an abbreviated MP_REACH_NLRI.
func (a Attrs) AppendBlock(dst []byte, f Family) []byte {
	var room [16]byte
	hop := a.nextHopFor(f, &room)
	if len(hop) == 4 {
		return appendWithNextHop(dst, a)
	}
	at, _, _ := a.locate(AttrMPReach)
	dst = append(dst, a[:at].block()...)
	dst = append(appendAttrHeader(dst, FlagOptional, AttrMPReach, 1+len(hop)), byte(len(hop)))
	return append(append(dst, hop...), a[at:]...)
}
