package policy

import (
	"fmt"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// registered holds the conditions on what a member has registered, whatever its filters
// make of them.
type registered struct {
	origin, prefix              *condition // in its irr sets, or on its white list
	byROA, byARIN, byRegistroBR *condition // the origin is registered, and that source ties the prefix to it
	whiteListed                 *condition // among its white list's routes
}

func (r *registered) byRouteObject() *condition { return anyOf(r.byROA, r.byARIN, r.byRegistroBR) }

func (m *member) whatIsRegistered() (r registered) {
	irr := &m.peer.IRR
	r.origin = anyOf(oneOf(irr.OriginSets, m.irrOriginIn), oneOf(irr.WhiteList.Origins, m.irrOriginIn))
	r.prefix = anyOf(m.inPrefixSets(), oneOf(irr.WhiteList.Prefixes, m.prefixIn))
	r.byROA = enabledIf(irr.RouteObjects.ROAs, allOf(r.origin, validityIs(route.Valid)))
	r.byARIN = allOf(r.origin, m.inDump(irr.RouteObjects.ARIN, m.IRRMoreSpecifics))
	r.byRegistroBR = allOf(r.origin, m.inDump(irr.RouteObjects.RegistroBR, m.IRRMoreSpecifics))
	r.whiteListed = m.amongWhiteListedRoutes(m.prefixIn)
	return r
}

func (m *member) inPrefixSets() *condition {
	if m.IRRMoreSpecifics {
		return oneOf(m.peer.IRR.PrefixSets, m.prefixUnder)
	}
	return oneOf(m.peer.IRR.PrefixSets, m.prefixIn)
}

func (m *member) irrOriginIn(set *config.ASSet) *condition {
	if !m.OriginBeforeSet {
		return m.originIn(set)
	}
	return m.asCondition("origin before set", set, func(e *Evaluator) bool {
		var origin uint32
		for segment := range e.parts().path.Segments() {
			if segment.Type == route.SegmentSequence {
				origin = segment.At(segment.Len() - 1)
			}
		}
		return origin != 0 && inRanges(set.Ranges, origin)
	})
}

func (m *member) amongWhiteListedRoutes(within func(*config.PrefixSet) *condition) *condition {
	return oneOf(m.peer.IRR.WhiteList.Routes, func(routes config.WhiteListedRoutes) *condition {
		if routes.Origin == 0 {
			return within(routes.Prefixes)
		}
		return allOf(originIs(routes.Origin), within(routes.Prefixes))
	})
}

func originIs(asn uint32) *condition {
	return &condition{fmt.Sprint("origin is ", asn), ofAttrs, func(e *Evaluator) bool { return e.originAS() == asn }}
}

func (m *member) unregisteredOrigin() *condition {
	return enabledIf(m.IRROrigin && m.peer.IRR.OriginSets != nil, allOf(not(m.registered.origin), not(m.registered.whiteListed)))
}

func (m *member) unregisteredPrefix() *condition {
	if !m.IRRPrefix || m.peer.IRR.PrefixSets == nil {
		return never
	}
	r := &m.registered
	unregistered := allOf(not(r.prefix), not(r.byRouteObject()), not(r.whiteListed), not(enabledIf(m.RPKIValidPasses, validityIs(route.Valid))))
	if m.BlackholeByIRRPrefix {
		return unregistered
	}
	return m.unlessBlackhole(unregistered)
}

// unregisteredBlackhole disregards lengths. ROAs are left out, as the validity of a route
// does not say that one covers it.
func (m *member) unregisteredBlackhole() *condition {
	if !m.peer.Blackholing || m.BlackholeByIRRPrefix {
		return never
	}
	irr := &m.peer.IRR
	covered := anyOf(oneOf(irr.PrefixSets, m.prefixUnder), oneOf(irr.WhiteList.Prefixes, m.prefixUnder), m.amongWhiteListedRoutes(m.prefixUnder),
		allOf(m.registered.origin, anyOf(m.inDump(irr.RouteObjects.ARIN, true), m.inDump(irr.RouteObjects.RegistroBR, true))))
	return allOf(m.blackhole, not(covered))
}

// registrationRemarks tell a trace what stands in for an entry of the irr sets.
func (m *member) registrationRemarks() []*Rule {
	irr, r := &m.peer.IRR, &m.registered
	noOrigin := enabledIf(irr.OriginSets != nil, not(oneOf(irr.OriginSets, m.irrOriginIn)))
	noPrefix := enabledIf(irr.PrefixSets != nil, not(m.inPrefixSets()))
	const origin, prefix = "the origin counts as registered", "the prefix counts as registered"
	return []*Rule{
		newRemark("irr.white-list.origins", allOf(noOrigin, oneOf(irr.WhiteList.Origins, m.irrOriginIn)), origin),
		newRemark("irr.white-list.prefixes", allOf(noPrefix, oneOf(irr.WhiteList.Prefixes, m.prefixIn)), prefix),
		newRemark("irr.route-objects.roas", allOf(noPrefix, r.byROA), prefix),
		newRemark("irr.route-objects.arin", allOf(noPrefix, r.byARIN), prefix),
		newRemark("irr.route-objects.registro-br", allOf(noPrefix, r.byRegistroBR), prefix),
		newRemark("irr.white-list.routes", allOf(anyOf(noOrigin, noPrefix), r.whiteListed), "the route counts as registered"),
	}
}
