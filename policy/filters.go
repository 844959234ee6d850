package policy

import (
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A member is what the filters know of the peer that they are compiled for.
type member struct {
	*Set
	*config.Filters // all off for a peer that has none
	peer            *config.Peer
	blackhole       *condition // the route has BLACKHOLE, and the peer is allowed to use it
	registered      registered
}

// memberFilters are in ARouteServer's order. Each returns the condition on which it
// rejects a route. A filter that is off returns the condition never.
var memberFilters = []struct {
	name    string
	reason  uint32
	rejects func(*member) *condition
}{
	{"next-hop", reasonNextHop, (*member).foreignNextHop},
	{"max-path-length", reasonPathTooLong, func(m *member) *condition {
		return enabledIf(m.MaxPathLength > 0, pathLengthIn(config.Range{Min: uint32(m.MaxPathLength) + 1, Max: math.MaxUint32}))
	}},
	{"empty-path", reasonPathTooShort, func(m *member) *condition { return enabledIf(m.FirstAS, pathLengthIn(config.Range{})) }},
	{"first-as", reasonFirstAS, (*member).wrongFirstAS},
	{"as-set", reasonBogonAS, func(m *member) *condition { return enabledIf(m.RejectASSet, pathHasSet) }},
	{"bogon-asns", reasonBogonAS, func(m *member) *condition { return oneOf(m.BogonASNs, m.pathContains) }},
	{"transit-free", reasonTransitFree, func(m *member) *condition { return oneOf(m.TransitFree, m.othersInPath) }},
	{"never-via-route-servers", reasonTransitFree, func(m *member) *condition { return oneOf(m.NeverViaRouteServers, m.pathContains) }},
	{"max-communities", reasonTooManyCommunities, (*member).tooManyCommunities},
	{"block-asns", reasonBogonAS, func(m *member) *condition { return oneOf(m.BlockASNs, m.pathContains) }},
	{"block-prefixes", reasonBogon, func(m *member) *condition { return oneOf(m.BlockPrefixes, m.prefixIn) }},
	{"bogon-prefixes", reasonBogon, func(m *member) *condition { return oneOf(m.BogonPrefixes, m.prefixIn) }},
	{"irr-origin", reasonIRROrigin, (*member).unregisteredOrigin},
	// A blackhole route must be covered by a registered prefix (RFC 7999 §3.3). It is then
	// exempt from the checks that it would fail because of its length.
	{"blackhole", reasonIRRPrefix, (*member).unregisteredBlackhole},
	{"irr-prefix", reasonIRRPrefix, (*member).unregisteredPrefix},
	{"rpki-invalid", reasonRPKIInvalid, (*member).rpkiInvalid},
	// Euro-IX has no reason for it.
	{"aspa-invalid", 0, func(m *member) *condition { return enabledIf(m.ASPAInvalid, aspaIs(route.ASPAInvalid)) }},
	{"prefix-too-long", reasonPrefixTooLong, func(m *member) *condition { return m.unlessBlackhole(m.prefixTooLong()) }},
	{"prefix-too-short", reasonPrefixTooShort, func(m *member) *condition { return m.unlessBlackhole(m.prefixTooShort()) }},
}

var pathHasSet = &condition{"path has set", ofAttrs, func(e *Evaluator) bool { return e.parts().path.HasSet() }}

// communityRules come before the filters, and are the same for every peer. A nil one has
// nothing to do.
type communityRules struct{ removeTags, scrub, obeyBlackhole, ignoreBlackhole *Rule }

func newCommunityRules(c *Control) communityRules {
	rules := communityRules{removeTags: c.forgedTagsRule(), scrub: c.scrubRule()}
	rules.obeyBlackhole, rules.ignoreBlackhole = c.blackholeRules()
	return rules
}

// memberRules returns the rules that run before a peer's import chain.
func (b *builder) memberRules() (rules []*Rule) {
	m := &member{Set: b.Set, Filters: b.from.Filters, peer: b.from, blackhole: enabledIf(b.from.Blackholing, hasBlackhole)}
	if m.Filters == nil {
		m.Filters = &config.Filters{PrefixLength: config.AllPrefixLengths()}
	}
	m.registered = m.whatIsRegistered()
	include := func(rule *Rule, wanted bool) {
		if wanted && rule != nil {
			rules = append(rules, rule)
		}
	}
	filtered, external := m.peer.Filters != nil, m.peer.Type.External()
	include(b.prelude.removeTags, filtered || external)
	include(b.prelude.scrub, m.ScrubCommunities)
	include(b.prelude.obeyBlackhole, m.peer.Blackholing)
	// If any peer may use BLACKHOLE, members act on it. So remove it from the routes of
	// external peers that are not allowed to use it.
	include(b.prelude.ignoreBlackhole, !m.peer.Blackholing && !m.peer.PassBlackhole && (filtered || b.blackholing && external))
	if filtered {
		rules = append(rules, m.registrationRemarks()...)
	}
	for _, filter := range memberFilters {
		if rejects := filter.rejects(m); rejects != never {
			rules = append(rules, newRule("filters/"+filter.name, rejects, nil, config.Reject, filter.reason))
		}
	}
	return append(rules, m.tagRules()...)
}

func enabledIf(on bool, t *condition) *condition {
	if !on {
		return never
	}
	return t
}

// unlessBlackhole limits a condition to the routes that are not blackhole requests.
func (m *member) unlessBlackhole(t *condition) *condition { return allOf(not(m.blackhole), t) }

func (m *member) foreignNextHop() *condition {
	var routers []netip.Addr
	switch m.NextHop {
	case config.NextHopAny:
		return never
	case config.NextHopPeer:
		routers = []netip.Addr{m.peer.Address}
	case config.NextHopSameAS:
		routers = append([]netip.Addr{m.peer.Address}, m.routers[m.peer.ASN]...)
	case config.NextHopListed:
		routers = m.NextHops
	}
	routers = each(routers, func(a netip.Addr) netip.Addr { return a.WithZone("") })
	slices.SortFunc(routers, netip.Addr.Compare)
	routers = slices.Compact(routers)
	return &condition{fmt.Sprint("next hop not ", routers), ofAttrs, func(e *Evaluator) bool { return !slices.Contains(routers, e.attrs.NextHop()) }}
}

func (m *member) wrongFirstAS() *condition {
	asn := m.peer.ASN
	return enabledIf(m.FirstAS, &condition{fmt.Sprint("first AS not ", asn), ofAttrs, func(e *Evaluator) bool { return e.parts().path.Neighbor() != asn }})
}

// othersInPath is like pathContains, but ignores the member's own AS.
func (m *member) othersInPath(set *config.ASSet) *condition {
	own := int64(m.peer.ASN)
	return m.asCondition(fmt.Sprint("path but for ", own), set, func(e *Evaluator) bool { return containsAS(e.parts().path, set.Ranges, own) })
}

func (m *member) tooManyCommunities() *condition {
	limit := m.MaxCommunities
	return enabledIf(limit > 0, &condition{fmt.Sprint("communities over ", limit), ofAttrs, func(e *Evaluator) bool {
		p := e.parts()
		return p.standard.Len()+p.large.Len()+p.extended.Len() > limit
	}})
}

var originAuthorized = &condition{"origin authorized", ofPrefix, func(e *Evaluator) bool { return e.route.OriginAuthorized }}

func (m *member) rpkiInvalid() *condition {
	exempt := allOf(m.blackhole, originAuthorized)
	if m.BlackholeSkipsRPKI {
		exempt = m.blackhole
	}
	return enabledIf(m.RPKIInvalid, allOf(validityIs(route.Invalid), not(exempt)))
}

func (m *member) prefixTooLong() *condition {
	var longest [route.NumFamilies]uint32
	limited := false
	for f := range route.AllFamilies.All() {
		longest[f] = m.PrefixLength[f].Max
		limited = limited || longest[f] < uint32(f.MaxBits())
	}
	return enabledIf(limited, &condition{fmt.Sprint("prefix longer than ", longest), ofPrefix, func(e *Evaluator) bool {
		return uint32(e.route.Prefix.Bits) > longest[e.route.Prefix.Family]
	}})
}

func (m *member) prefixTooShort() *condition {
	var shortest [route.NumFamilies]uint32
	limited := false
	for f := range route.AllFamilies.All() {
		shortest[f] = m.PrefixLength[f].Min
		limited = limited || shortest[f] > 0
	}
	return enabledIf(limited, &condition{fmt.Sprint("prefix shorter than ", shortest), ofPrefix, func(e *Evaluator) bool {
		return uint32(e.route.Prefix.Bits) < shortest[e.route.Prefix.Family]
	}})
}
