package engine

import (
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// The model's exchange has communities of its own, and some of its members have filters.
const (
	modelCommunities = `control-communities:
  deny: ["0:PEER", "0:RS", "65010:RTT-ABOVE"]
  allow: ["RS:PEER", "65011:RTT-UP-TO"]
  prepend-1: ["65021:PEER", "65031:RTT-UP-TO"]
  prepend-2: ["65022:0", "65032:RTT-ABOVE"]
tags: {by-roa: "64500:3", prefix-registered: "64500:4", by-white-list: "64500:5", internal: prefix-registered}
prefix-sets: {registered: [10.0.0.0/21 le 24, "2001:db8::/47 le 48"]}
`
	modelFilters = `filters: {aspa-invalid: %t, scrub-communities: off, next-hop: off, first-as: off, bogon-asns: off, bogon-prefixes: off, rpki-invalid: off, max-path-length: off, irr-origin: off},
      irr: {prefix-set: registered, origin-set: 65001, route-objects: {roas: true}, white-list: {routes: {prefix: 10.0.9.0/24, origin: 65002}}}`

	modelByROA       = route.Community(modelASN<<16 | 3)
	modelRegistered  = route.Community(modelASN<<16 | 4)
	modelWhiteListed = route.Community(modelASN<<16 | 5)

	// The first halves of control communities.
	modelDenyAbove, modelAllowUpTo   = 65010, 65011
	modelOnceToPeer, modelTwiceToAll = 65021, 65022
	modelOnceUpTo, modelTwiceAbove   = 65031, 65032
)

var modelTags = []route.Community{modelByROA, modelRegistered, modelWhiteListed}

func isModelControl(c route.Community) bool {
	highs := []route.Community{0, modelASN, modelDenyAbove, modelAllowUpTo, modelOnceToPeer, modelTwiceToAll, modelOnceUpTo, modelTwiceAbove}
	return slices.Contains(highs, c>>16) && !slices.Contains(modelTags, c)
}

func (p *modelPeer) filter(prefix route.Prefix, a modelAttrs, v route.Validity) (modelAttrs, bool) {
	if p.filtered || !p.internal() {
		a.communities = slices.DeleteFunc(slices.Clone(a.communities), func(c route.Community) bool { return slices.Contains(modelTags, c) })
	}
	if !p.filtered {
		return a, true
	}
	hasOrigin := func(asn uint32) bool { return len(a.path) > 0 && a.path[len(a.path)-1] == asn }
	within := func(block string) bool { return netip.MustParsePrefix(block).Contains(prefix.Netip().Addr()) }
	passes := false
	for tag, applies := range map[route.Community]bool{
		modelRegistered:  within("10.0.0.0/21") || within("2001:db8::/47"),
		modelByROA:       hasOrigin(65001) && v == route.Valid,
		modelWhiteListed: hasOrigin(65002) && within("10.0.9.0/24"),
	} {
		if applies {
			a, passes = a.with(tag), true
		}
	}
	return a, passes && (!p.aspaFiltered || a.aspa != route.ASPAInvalid)
}

// within reports whether a community with that first half names a time that the peer is
// up to or, if above is set, one that it is beyond.
func (p *modelPeer) within(a modelAttrs, high route.Community, above bool) bool {
	return p.rtt > 0 && slices.ContainsFunc(a.communities, func(c route.Community) bool { return c>>16 == high && (p.rtt > int(c&0xffff)) == above })
}

func (p *modelPeer) obeys(a modelAttrs) bool {
	switch {
	case !p.control:
		return true
	case a.has(route.Community(p.asn)):
		return false
	case a.has(route.Community(modelASN<<16 | p.asn)):
		return true
	case p.within(a, modelDenyAbove, true):
		return false
	}
	return p.within(a, modelAllowUpTo, false) || !a.has(modelASN)
}

func (p *modelPeer) prepends(a modelAttrs) int {
	switch {
	case a.has(route.Community(modelOnceToPeer<<16 | p.asn)):
		return 1
	case p.within(a, modelTwiceAbove, true):
		return 2
	case p.within(a, modelOnceUpTo, false):
		return 1
	case a.has(modelTwiceToAll << 16):
		return 2
	}
	return 0
}
