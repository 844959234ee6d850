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
	blackhole       *test // the route asks for blackholing, and the peer may
}

// memberFilters are in ARouteServer's order. Each gives the test by which it
// rejects a route, which is never when the filter is off.
var memberFilters = []struct {
	name    string
	reason  uint32
	rejects func(*member) *test
}{
	{"next-hop", reasonNextHop, (*member).foreignNextHop},
	{"max-path-length", reasonPathTooLong, func(m *member) *test {
		return provided(m.MaxPathLength > 0, pathLengthIn(config.Range{Min: uint32(m.MaxPathLength) + 1, Max: math.MaxUint32}))
	}},
	{"empty-path", reasonPathTooShort, func(m *member) *test { return provided(m.FirstAS, pathLengthIn(config.Range{})) }},
	{"first-as", reasonFirstAS, (*member).wrongFirstAS},
	{"as-set", reasonBogonAS, func(m *member) *test { return provided(m.RejectASSet, pathHasSet) }},
	{"bogon-asns", reasonBogonAS, func(m *member) *test { return oneOf(m.BogonASNs, m.pathMeets) }},
	{"transit-free", reasonTransitFree, func(m *member) *test { return oneOf(m.TransitFree, m.othersInPath) }},
	{"max-communities", reasonTooManyCommunities, (*member).tooManyCommunities},
	{"block-asns", reasonBogonAS, func(m *member) *test { return oneOf(m.BlockASNs, m.pathMeets) }},
	{"block-prefixes", reasonBogon, func(m *member) *test { return oneOf(m.BlockPrefixes, m.prefixIn) }},
	{"bogon-prefixes", reasonBogon, func(m *member) *test { return oneOf(m.BogonPrefixes, m.prefixIn) }},
	{"irr-origin", reasonIRROrigin, func(m *member) *test {
		return provided(m.IRROrigin, not(listed(m.peer.IRR.OriginSets, m.originIn)))
	}},
	// A blackhole route needs a registered prefix around it (RFC 7999 §3.3), and
	// is then spared what its length would fail.
	{"blackhole", reasonIRRPrefix, (*member).unregisteredBlackhole},
	{"irr-prefix", reasonIRRPrefix, func(m *member) *test { return m.ordinary(m.unregisteredPrefix()) }},
	{"rpki-invalid", reasonRPKIInvalid, (*member).rpkiInvalid},
	{"prefix-too-long", reasonPrefixTooLong, func(m *member) *test { return m.ordinary(m.prefixTooLong()) }},
	{"prefix-too-short", reasonPrefixTooShort, func(m *member) *test { return m.ordinary(m.prefixTooShort()) }},
}

var (
	hasBlackhole = &test{"blackhole", ofAttrs, func(e *Evaluator) bool { return e.parts().standard.Contains(route.CommunityBlackhole) }}
	pathHasSet   = &test{"path has set", ofAttrs, func(e *Evaluator) bool { return e.parts().path.HasSet() }}

	ignoreBlackhole = newRule("filters/ignore-blackhole", hasBlackhole, []edit{{"remove blackhole", communityFilter{
		standard: func(c route.Community) bool { return c == route.CommunityBlackhole },
	}.remove}}, config.Continue, 0)
)

// memberRules returns the rules that run before a peer's import chain.
func (b *builder) memberRules() (rules []*Rule) {
	m := &member{Set: b.Set, Filters: b.from.Filters, peer: b.from, blackhole: provided(b.from.Blackholing, hasBlackhole)}
	if m.Filters == nil {
		m.Filters = &config.Filters{PrefixLength: config.AllPrefixLengths()}
	}
	if m.ScrubCommunities {
		rules = append(rules, b.control.scrub)
	}
	// Once members honour BLACKHOLE from us, no outside peer may send it unchecked.
	if !m.peer.Blackholing && (m.peer.Filters != nil || b.blackholing && m.peer.Type.External()) {
		rules = append(rules, ignoreBlackhole)
	}
	for _, filter := range memberFilters {
		if rejects := filter.rejects(m); rejects != never {
			rules = append(rules, newRule("filters/"+filter.name, rejects, nil, config.Reject, filter.reason))
		}
	}
	return rules
}

func provided(on bool, t *test) *test {
	if !on {
		return never
	}
	return t
}

// ordinary limits a test to the routes that are not blackhole requests.
func (m *member) ordinary(t *test) *test { return allOf(not(m.blackhole), t) }

func (m *member) foreignNextHop() *test {
	if m.NextHop == config.NextHopAny {
		return never
	}
	routers := []netip.Addr{m.peer.Address}
	if m.NextHop == config.NextHopSameAS {
		routers = append(routers, m.routers[m.peer.ASN]...)
	}
	routers = each(routers, func(a netip.Addr) netip.Addr { return a.WithZone("") })
	slices.SortFunc(routers, netip.Addr.Compare)
	routers = slices.Compact(routers)
	return &test{fmt.Sprint("next hop not ", routers), ofAttrs, func(e *Evaluator) bool { return !slices.Contains(routers, e.attrs.NextHop()) }}
}

func (m *member) wrongFirstAS() *test {
	asn := m.peer.ASN
	return provided(m.FirstAS, &test{fmt.Sprint("first AS not ", asn), ofAttrs, func(e *Evaluator) bool { return e.parts().path.Neighbor() != asn }})
}

// othersInPath is pathMeets with the member's own AS excepted.
func (m *member) othersInPath(set *config.ASSet) *test {
	own := int64(m.peer.ASN)
	return m.asTest(fmt.Sprint("path but for ", own), set, func(e *Evaluator) bool { return meets(e.parts().path, set.Ranges, own) })
}

func (m *member) tooManyCommunities() *test {
	limit := m.MaxCommunities
	return provided(limit > 0, &test{fmt.Sprint("communities over ", limit), ofAttrs, func(e *Evaluator) bool {
		p := e.parts()
		return p.standard.Len()+p.large.Len()+p.extended.Len() > limit
	}})
}

func (m *member) unregisteredBlackhole() *test {
	if !m.peer.Blackholing {
		return never
	}
	return allOf(m.blackhole, not(oneOf(m.peer.IRR.PrefixSets, m.prefixUnder)))
}

func (m *member) unregisteredPrefix() *test {
	if !m.IRRPrefix {
		return never
	}
	registered := m.prefixIn
	if m.IRRMoreSpecifics {
		registered = m.prefixUnder
	}
	return allOf(not(listed(m.peer.IRR.PrefixSets, registered)), not(provided(m.RPKIValidPasses, validityIs(route.Valid))))
}

var originAuthorized = &test{"origin authorized", ofPrefix, func(e *Evaluator) bool { return e.route.OriginAuthorized }}

func (m *member) rpkiInvalid() *test {
	excused := allOf(m.blackhole, originAuthorized)
	if m.BlackholeSkipsRPKI {
		excused = m.blackhole
	}
	return provided(m.RPKIInvalid, allOf(validityIs(route.Invalid), not(excused)))
}

func (m *member) prefixTooLong() *test {
	var longest [route.NumFamilies]uint32
	limited := false
	for f := range route.AllFamilies.All() {
		longest[f] = m.PrefixLength[f].Max
		limited = limited || longest[f] < uint32(f.MaxBits())
	}
	return provided(limited, &test{fmt.Sprint("prefix longer than ", longest), ofPrefix, func(e *Evaluator) bool {
		return uint32(e.route.Prefix.Bits) > longest[e.route.Prefix.Family]
	}})
}

func (m *member) prefixTooShort() *test {
	var shortest [route.NumFamilies]uint32
	limited := false
	for f := range route.AllFamilies.All() {
		shortest[f] = m.PrefixLength[f].Min
		limited = limited || shortest[f] > 0
	}
	return provided(limited, &test{fmt.Sprint("prefix shorter than ", shortest), ofPrefix, func(e *Evaluator) bool {
		return uint32(e.route.Prefix.Bits) < shortest[e.route.Prefix.Family]
	}})
}
