package config

import (
	"github.com/ribglass/ribglass/internal/core/route"
)

// Communities are exact values of the three kinds.
type Communities struct {
	Standard []route.Community
	Large    []route.LargeCommunity
	Extended []route.ExtCommunity
}

// CommunityKind is the attribute that a pattern looks at.
type CommunityKind uint8

// The kinds of community.
const (
	StandardCommunity CommunityKind = iota
	LargeCommunity
	ExtendedCommunity
)

// A CommunityPattern matches communities of one kind, field by field. A
// standard one uses the first two Fields. For an extended one they are the
// type and subtype octets, the global administrator and the local one; a
// pattern for a route target or origin with an AS number is listed twice, once
// for each width of AS number.
type CommunityPattern struct {
	Kind   CommunityKind
	Fields [3]Range
}

// MatchesStandard reports whether the pattern matches c.
func (p *CommunityPattern) MatchesStandard(c route.Community) bool {
	return p.Kind == StandardCommunity && p.Fields[0].Contains(uint32(c>>16)) && p.Fields[1].Contains(uint32(c&0xffff))
}

// MatchesLarge reports whether the pattern matches c.
func (p *CommunityPattern) MatchesLarge(c route.LargeCommunity) bool {
	return p.Kind == LargeCommunity && p.holds([3]uint32{c.Global, c.Local1, c.Local2})
}

// MatchesExtended reports whether the pattern matches c.
func (p *CommunityPattern) MatchesExtended(c route.ExtCommunity) bool {
	return p.Kind == ExtendedCommunity && p.holds(extendedFields(c))
}

func (p *CommunityPattern) holds(f [3]uint32) bool {
	return p.Fields[0].Contains(f[0]) && p.Fields[1].Contains(f[1]) && p.Fields[2].Contains(f[2])
}

// The transitive types of extended community (RFC 4360 §3, RFC 5668 §2).
const (
	extTwoOctetAS  = 0x00
	extIPv4        = 0x01
	extFourOctetAS = 0x02
)

func extendedFields(c route.ExtCommunity) [3]uint32 {
	if kind := c >> 56; kind == extIPv4 || kind == extFourOctetAS {
		return [3]uint32{uint32(c >> 48), uint32(c >> 16), uint32(c & 0xffff)}
	}
	return [3]uint32{uint32(c >> 48), uint32(c >> 32 & 0xffff), uint32(c)}
}

// ExtendedFields splits a route target or route origin that names an AS.
func ExtendedFields(c route.ExtCommunity) (kind FormKind, high, low uint32, ok bool) {
	f := extendedFields(c)
	switch f[0] {
	case extTwoOctetAS<<8 | extRouteTarget, extFourOctetAS<<8 | extRouteTarget:
		return RouteTargetForm, f[1], f[2], true
	case extTwoOctetAS<<8 | extRouteOrigin, extFourOctetAS<<8 | extRouteOrigin:
		return RouteOriginForm, f[1], f[2], true
	}
	return 0, 0, 0, false
}

// The subtypes of an extended community (RFC 4360 §4, §5).
const (
	extRouteTarget = 0x02
	extRouteOrigin = 0x03
)
