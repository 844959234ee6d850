package advice

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A ruleAdvice is for the rules whose names begin with its text.
type ruleAdvice struct {
	rule   string
	advise func(*draft)
}

var importAdvice = []ruleAdvice{
	{"filters/next-hop", (*draft).foreignNextHop},
	{"filters/max-path-length", func(d *draft) { d.longPath(d.filters.MaxPathLength) }},
	{"filters/empty-path", (*draft).wrongFirstAS},
	{"filters/first-as", (*draft).wrongFirstAS},
	{"filters/as-set", say("Announce the route without an AS_SET, which RFC 9774 forbids. On most routers, take as-set off the aggregate.")},
	{"filters/bogon-asns", func(d *draft) {
		d.findInPath(d.filters.BogonASNs, 0, "private or reserved")
		d.advise("Remove private and reserved AS numbers from the path before announcing the route.")
	}},
	{"filters/transit-free", func(d *draft) {
		d.findInPath(d.filters.TransitFree, d.peer.ASN, "transit-free, and so nobody's customer")
		d.advise("This is usually a route leak. Announce only the member's own routes and those of its customers.")
	}},
	{"filters/never-via-route-servers", func(d *draft) {
		d.findInPath(d.filters.NeverViaRouteServers, 0, "marked as never to be reached through a route server")
		d.advise("Do not announce that network's routes to the route server.")
	}},
	{"filters/block-asns", func(d *draft) {
		d.findInPath(d.filters.BlockASNs, 0, "blocked at this exchange")
		d.advise(askExchange)
	}},
	{"filters/max-communities", func(d *draft) {
		count := d.attrs.Communities().Len() + d.attrs.LargeCommunities().Len() + d.attrs.ExtCommunities().Len()
		d.find("The route has %d communities, and the limit is %d.", count, d.filters.MaxCommunities)
		d.advise("Remove the communities that other members do not need.")
	}},
	{"filters/block-prefixes", func(d *draft) {
		d.find("%s is blocked at this exchange.", d.prefix)
		d.advise(askExchange)
	}},
	{"filters/bogon-prefixes", func(d *draft) {
		d.find("%s is private or reserved address space, or a default route.", d.prefix)
		d.advise("Stop announcing it to the route server.")
	}},
	{"filters/irr-origin", (*draft).unregisteredOrigin},
	{"filters/irr-prefix", (*draft).unregisteredPrefix},
	{"filters/blackhole", func(d *draft) {
		d.find("A blackhole route must be within a prefix that the member has registered.")
		d.unregisteredPrefix()
		d.Actions = nil
		d.advise("Request a blackhole only for the member's own addresses, and register the prefix that covers them. %s", d.nextRefresh())
	}},
	{"filters/rpki-invalid", func(*draft) {}}, // every invalid route gets its ROAs
	{"filters/aspa-invalid", say("If the route is a leak, stop announcing it. If the path is right, the AS whose ASPA record lacks its provider should add that provider.")},
	{"filters/prefix-too-", (*draft).wrongLength},
	{"max-as-path", func(d *draft) { d.longPath(d.peer.MaxASPath.Import) }},
	{"AS loop", say("Do not put the route server's AS number in the path, and do not announce its routes back to it.")},
	{"AS 0 ", say("Remove AS 0 from the path.")},
	{"route leak", say("Announce only the member's own routes and those of its customers. This route came from a provider, a peer or a route server.")},
	{"the next hop is", say(setNextHop)},
	{"the only next hop is", say(setNextHop)},
	{"attributes.import.withdraw", say("Announce the route without that attribute.")},
	{"held back by max-prefixes", say("Announce fewer routes, or ask the exchange to raise the session's prefix limit.")},
	{"held back by the license", say(exchangesFault)},
	{"no import policy", say(exchangesFault)},
	{"end of chain", byPolicy("No rule of the import policies accepts the route.")},
}

var exportAdvice = []ruleAdvice{
	{"community ", say(removeCommunity)},
	{"the NO_", say(removeCommunity)},
	{"the session is not established", say("The receiving member should bring up its session with the route server.")},
	{"the session does not carry", say("The receiving member should use a session of the route's address family.")},
	{"an IPv6 next hop", say("The receiving member should enable extended next hops (RFC 8950) on its session.")},
	{"too large for", say("The receiving member should enable extended messages (RFC 8654) on its session.")},
	{"no export policy", say(exchangesFault)},
	{"end of chain", byPolicy("No rule of the export policies accepts the route.")},
}

const (
	askExchange     = "If the route should pass, ask the exchange about this rule."
	exchangesFault  = "The member cannot change this. Tell the exchange."
	setNextHop      = "Set the next hop to the member's own address on the peering LAN (next-hop-self)."
	removeCommunity = "The community keeps the route from this peer. If that is not intended, the announcing member should remove it."
)

func say(action string) func(*draft) { return func(d *draft) { d.advise("%s", action) } }

func byPolicy(finding string) func(*draft) {
	return func(d *draft) {
		d.find("%s", finding)
		d.advise(askExchange)
	}
}

func (d *draft) adviseOn(rule string, table []ruleAdvice) {
	// A policy's name is the operator's choice, and may begin as a built-in rule does.
	if policy := policyOf(d.adviser.Config, rule); policy != "" {
		byPolicy(fmt.Sprintf("The exchange's policy %q rejects the route.", policy))(d)
	} else if i := slices.IndexFunc(table, func(a ruleAdvice) bool { return strings.HasPrefix(rule, a.rule) }); i >= 0 {
		table[i].advise(d)
	}
}

// policyOf reads "policy/rule", in which both names may have a slash.
func policyOf(cfg *config.Config, rule string) string {
	for i := range len(rule) {
		if rule[i] == '/' && rule[:i] != "filters" && cfg.Policies[rule[:i]] != nil {
			return rule[:i]
		}
	}
	return ""
}

func (d *draft) foreignNextHop() {
	allowed := "the session's address, " + d.peer.Address.String()
	switch d.filters.NextHop {
	case config.NextHopSameAS:
		allowed = fmt.Sprintf("the address of one of AS%d's sessions", d.peer.ASN)
	case config.NextHopListed:
		allowed = joined(texts(d.filters.NextHops, netip.Addr.String), "or")
	}
	d.find("The next hop is %s, and must be %s.", d.attrs.NextHop(), allowed)
	d.advise(setNextHop)
}

func (d *draft) longPath(limit int) {
	d.find("The length of the AS path is %d, and the limit is %d.", d.attrs.ASPath().Length(), limit)
	d.advise("Prepend fewer times.")
}

func (d *draft) wrongFirstAS() {
	if first := d.attrs.ASPath().Neighbor(); first != 0 {
		d.find("The path begins with AS%d, and the session is with AS%d.", first, d.peer.ASN)
	}
	d.advise("Announce the route with AS%d first in its path.", d.peer.ASN)
}

func (d *draft) wrongLength() {
	allowed := d.filters.PrefixLength[route.PrefixFrom(d.prefix).Family]
	d.find("The prefix is a /%d, and the exchange accepts /%d to /%d.", d.prefix.Bits(), allowed.Min, allowed.Max)
	if uint32(d.prefix.Bits()) < allowed.Min {
		d.advise("Announce the addresses in prefixes of length /%d or longer.", allowed.Min)
		return
	}
	d.advise("Announce a covering prefix instead, such as %s.", netip.PrefixFrom(d.prefix.Addr(), int(allowed.Max)).Masked())
}

// findInPath names the AS numbers of the path that are in the sets, apart from one.
func (d *draft) findInPath(sets []*config.ASSet, except uint32, what string) {
	var found []uint32
	for asn := range d.attrs.ASPath().All() {
		if asn != except && slices.ContainsFunc(sets, func(s *config.ASSet) bool { return s.Contains(asn) }) {
			found = append(found, asn)
		}
	}
	slices.Sort(found)
	if names := texts(slices.Compact(found), func(asn uint32) string { return fmt.Sprint("AS", asn) }); len(names) == 1 {
		d.find("%s in the path is %s.", names[0], what)
	} else if len(names) > 1 {
		d.find("%s in the path are %s.", joined(names, "and"), what)
	}
}

func texts[T any](items []T, text func(T) string) []string {
	list := make([]string, len(items))
	for i, item := range items {
		list[i] = text(item)
	}
	return list
}
