package route

import "net/netip"

// appendNextHop appends the 4, 16 or 32 bytes of a next hop.
func appendNextHop(dst []byte, global, linkLocal netip.Addr) []byte {
	if !global.IsValid() {
		return append(dst, 0, 0, 0, 0)
	}
	first := global.As16()
	if global.Is4() {
		return append(dst, first[12:]...)
	}
	dst = append(dst, first[:]...)
	if linkLocal.Is6() {
		second := linkLocal.As16()
		dst = append(dst, second[:]...)
	}
	return dst
}

// nextHopFor returns the next hop as family f carries it. An IPv6 route has no
// room for four bytes: it gets the IPv4-mapped address, or zero for zero.
func (a Attrs) nextHopFor(f Family, room *[16]byte) []byte {
	hop := a.nextHopBytes()
	if f == IPv4 || len(hop) != 4 {
		return hop
	}
	if addr := a.NextHop(); !addr.IsUnspecified() {
		*room = addr.As16()
	}
	return room[:]
}

// isHostAddress reports whether a next hop can name a router (RFC 4271
// §6.3): it is not zero, in 0.0.0.0/8, multicast or class E.
func isHostAddress(hop []byte) bool {
	if len(hop) != 4 {
		addr := netip.AddrFrom16([16]byte(hop))
		if addr.IsUnspecified() && len(withoutFalseLinkLocal(hop)) == 32 {
			return true // a router that has only a link-local address
		}
		if !addr.Is4In6() {
			return !addr.IsUnspecified() && !addr.IsMulticast()
		}
		hop = hop[12:]
	}
	return hop[0] != 0 && hop[0] < 224
}

// A NextHopScope says from where a next hop can be reached.
type NextHopScope uint8

// The scopes of a next hop.
const (
	GlobalNextHop    NextHopScope = iota
	LinkLocalNextHop              // it has no address but a link-local one
	LoopbackNextHop
	NonHostNextHop // zero, multicast or reserved
)

// NextHopScope classifies the next hop.
func (a Attrs) NextHopScope() NextHopScope {
	if hop := a.nextHopBytes(); len(hop) == 4 && hop[0] != 0 && hop[0] < 224 && hop[0] != 127 && hop[0] != 169 ||
		len(hop) >= 16 && hop[0]&0xe0 == 0x20 {
		return GlobalNextHop // the usual ones, without building an address
	}
	switch hop := a.NextHop().Unmap(); {
	case !isHostAddress(a.nextHopBytes()):
		return NonHostNextHop
	case hop.IsLoopback():
		return LoopbackNextHop
	case hop.IsLinkLocalUnicast() || hop.IsUnspecified():
		return LinkLocalNextHop
	}
	return GlobalNextHop
}

// withoutFalseLinkLocal drops a second address that is not link-local (RFC 2545
// §3). Some routers pad the field with zeros.
func withoutFalseLinkLocal(hop []byte) []byte {
	if len(hop) == 32 && (hop[16] != 0xfe || hop[17]&0xc0 != 0x80) {
		return hop[:16]
	}
	return hop
}
