package mrt

import "github.com/ribglass/ribglass/internal/core/route"

const (
	optionalTransitive = route.FlagOptional | route.FlagTransitive
	extendedLength     = 0x10
	attrAIGP           = 26
)

// flagsOf has the flags of the attributes that BIRD or its filters can set.
var flagsOf = [256]route.AttrFlags{
	route.AttrOrigin: route.FlagTransitive, route.AttrASPath: route.FlagTransitive, route.AttrNextHop: route.FlagTransitive,
	route.AttrLocalPref: route.FlagTransitive, route.AttrAtomicAggregate: route.FlagTransitive,
	route.AttrMED: route.FlagOptional, route.AttrOriginatorID: route.FlagOptional, route.AttrClusterList: route.FlagOptional,
	route.AttrMPReach: route.FlagOptional, attrAIGP: route.FlagOptional,
	route.AttrAggregator: optionalTransitive, route.AttrCommunities: optionalTransitive, route.AttrExtCommunities: optionalTransitive,
	route.AttrLargeCommunities: optionalTransitive, route.AttrOTC: optionalTransitive,
}

// repairBIRDAttrs corrects attributes in place. BIRD 2's table dumps show them as it stores them,
// and not as it sends them: one that BIRD has set itself has no flags, and a list of
// communities that a filter has emptied is still there.
func repairBIRDAttrs(block []byte) []byte {
	kept, rest := block[:0], block
	for len(rest) >= 3 {
		kind, header, size := route.AttrType(rest[1]), 3, int(rest[2])
		if rest[0]&extendedLength != 0 {
			if header++; header <= len(rest) {
				size = int(be.Uint16(rest[2:]))
			}
		}
		if header+size > len(rest) {
			break // the scanner says what is wrong
		}
		if route.AttrFlags(rest[0])&optionalTransitive == 0 {
			rest[0] |= byte(flagsOf[kind])
		}
		if size > 0 || kind != route.AttrCommunities && kind != route.AttrExtCommunities && kind != route.AttrLargeCommunities {
			kept = append(kept, rest[:header+size]...)
		}
		rest = rest[header+size:]
	}
	return append(kept, rest...)
}
