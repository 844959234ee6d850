package route

import (
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
)

// ExtCommunity is an RFC 4360 extended community: its eight octets as one
// big-endian number.
type ExtCommunity uint64

// The types and subtypes that have a text form of their own.
const (
	extTwoOctetAS  = 0x00
	extIPv4        = 0x01
	extFourOctetAS = 0x02 // RFC 5668

	extRouteTarget = 0x02
	extRouteOrigin = 0x03
)

// ParseExtCommunity reads a route target ("rt:64500:1", "rt:192.0.2.1:1"), a
// route origin ("ro:64500:1" or "soo:64500:1"), or any community as "0x" and 16
// hexadecimal digits. An AS takes the two-octet form where it fits.
func ParseExtCommunity(text string) (ExtCommunity, error) {
	if c, ok := parseExtCommunity(text); ok {
		return c, nil
	}
	return 0, fmt.Errorf("extended community %q: want rt:AS:N, ro:AS:N (N up to 65535 after a four-octet AS or an IPv4 address) or 0x and 16 hexadecimal digits", text)
}

func parseExtCommunity(text string) (ExtCommunity, bool) {
	if digits, ok := strings.CutPrefix(text, "0x"); ok {
		n, err := strconv.ParseUint(digits, 16, 64)
		return ExtCommunity(n), err == nil && len(digits) == 16
	}
	name, rest, _ := strings.Cut(text, ":")
	var c ExtCommunity
	switch name {
	case "rt":
		c = extRouteTarget << 48
	case "ro", "soo":
		c = extRouteOrigin << 48
	default:
		return 0, false
	}
	globalText, localText, _ := strings.Cut(rest, ":")
	local, err := strconv.ParseUint(localText, 10, 32)
	if err != nil {
		return 0, false
	}
	c |= ExtCommunity(local)
	if id, err := parseID(globalText); err == nil {
		return c | extIPv4<<56 | ExtCommunity(id)<<16, local <= math.MaxUint16
	}
	asn, err := strconv.ParseUint(globalText, 10, 32)
	if asn <= math.MaxUint16 {
		return c | ExtCommunity(asn)<<32, err == nil
	}
	return c | extFourOctetAS<<56 | ExtCommunity(asn)<<16, err == nil && local <= math.MaxUint16
}

// Transitive reports whether the community may cross an AS boundary.
func (c ExtCommunity) Transitive() bool { return c>>56&0x40 == 0 }

// IsValidationState reports whether it is the community of RFC 8097.
func (c ExtCommunity) IsValidationState() bool { return c>>48 == 0x4300 }

// String returns a form that ParseExtCommunity reads back to the same octets.
func (c ExtCommunity) String() string {
	if subtype := uint8(c >> 48); subtype == extRouteTarget || subtype == extRouteOrigin {
		name := "rt"
		if subtype == extRouteOrigin {
			name = "ro"
		}
		switch kind, global := uint8(c>>56), uint32(c>>16); {
		case kind == extTwoOctetAS:
			return fmt.Sprintf("%s:%d:%d", name, uint16(c>>32), uint32(c))
		case kind == extIPv4:
			return fmt.Sprintf("%s:%s:%d", name, formatID(global), uint16(c))
		case kind == extFourOctetAS && global > math.MaxUint16:
			return fmt.Sprintf("%s:%d:%d", name, global, uint16(c))
		}
	}
	return fmt.Sprintf("0x%016x", uint64(c))
}

// ExtCommunities is the value of EXTENDED_COMMUNITIES.
type ExtCommunities []byte

// Len returns the number of communities.
func (l ExtCommunities) Len() int { return len(l) / 8 }

// At returns the community at index i.
func (l ExtCommunities) At(i int) ExtCommunity { return ExtCommunity(be.Uint64(l[8*i:])) }

// Contains reports whether c is in the list.
func (l ExtCommunities) Contains(c ExtCommunity) bool {
	for i := range l.Len() {
		if l.At(i) == c {
			return true
		}
	}
	return false
}

// parseID reads a 32-bit identifier written as an IPv4 address.
func parseID(text string) (uint32, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil || !addr.Is4() {
		return 0, fmt.Errorf("%q is not an IPv4 address", text)
	}
	return be.Uint32(addr.AsSlice()), nil
}

func formatID(id uint32) string {
	return netip.AddrFrom4([4]byte(be.AppendUint32(nil, id))).String()
}

func appendExtCommunity(dst []byte, c ExtCommunity) []byte { return be.AppendUint64(dst, uint64(c)) }
