package config

import (
	"math"

	"github.com/ribglass/ribglass/internal/core/route"
)

var (
	bogonPrefixes = builtIn(parsePrefixEntry, newPrefixSet,
		"0.0.0.0/0", "0.0.0.0/8 le 32", "10.0.0.0/8 le 32", "100.64.0.0/10 le 32", "127.0.0.0/8 le 32",
		"169.254.0.0/16 le 32", "172.16.0.0/12 le 32", "192.0.0.0/24 le 32", "192.0.2.0/24 le 32",
		"192.88.99.0/24 le 32", "192.168.0.0/16 le 32", "198.18.0.0/15 le 32", "198.51.100.0/24 le 32",
		"203.0.113.0/24 le 32", "224.0.0.0/3 le 32",
		// Everything that is not within 2000::/3.
		"::/0 le 2", "::/3 le 128", "4000::/2 le 128", "8000::/1 le 128",
		"2001::/32 le 128", "2001:2::/48 le 128", "2001:3::/32 le 128", "2001:10::/28 le 128",
		"2001:20::/28 le 128", "2001:db8::/32 le 128", "2002::/16 le 128", "3ffe::/16 le 128")
	bogonASNs   = builtIn(parseASRange, newASSet, "0", "23456", "64496-131071", "4200000000-4294967295")
	transitFree = builtIn(parseASRange, newASSet,
		"174", "701", "1299", "2914", "3257", "3320", "3356", "5511", "6453", "6461", "6762", "6830", "7018", "12956")
)

func builtIn[E, S any](parse func(string) (E, error), build func([]E) *S, texts ...string) []*S {
	entries := make([]E, len(texts))
	for i, text := range texts {
		var err error
		entries[i], err = parse(text)
		if err != nil {
			panic(err)
		}
	}
	return []*S{build(entries)}
}

var defaultFilters = Filters{
	ScrubCommunities: true,
	NextHop:          NextHopSameAS,
	MaxPathLength:    32,
	FirstAS:          true,
	RejectASSet:      true,
	BogonASNs:        bogonASNs,
	TransitFree:      transitFree,
	BogonPrefixes:    bogonPrefixes,
	IRROrigin:        true,
	IRRPrefix:        true,
	RPKIInvalid:      true,
	PrefixLength:     defaultPrefixLengths(),
}

// defaultPrefixLengths allows every length in a family that it does not name.
func defaultPrefixLengths() [route.NumFamilies]Range {
	lengths := AllPrefixLengths()
	lengths[route.IPv4] = Range{8, 24}
	lengths[route.IPv6] = Range{12, 48}
	return lengths
}

var anyLength = AllPrefixLengths()

var prefixLengths = orSwitch(perFamily("The lengths allowed, such as 8-24, or off.", func(f route.Family) reader[Range] {
	return orOff(numberRange("a range of prefix lengths", anyLength[f].Max)).then(func(v value, r *Range) {
		if _, isSwitch := v.switched(); isSwitch {
			*r = anyLength[f]
		} else if isDigits(v.node.Value) {
			v.fail("want a range such as 8-24; for one length alone, write %[1]d-%[1]d", r.Min)
		}
	})
}), defaultFilters.PrefixLength).then(func(v value, lengths *[route.NumFamilies]Range) {
	if on, isSwitch := v.switched(); isSwitch && !on {
		*lengths = anyLength
	}
})

var (
	nextHopCheck   = orSwitch(enum[NextHopCheck](nextHopCheckNames[:NextHopListed]), NextHopSameAS)
	listedNextHops = listOf(hostAddress, 1, maxChain)

	nextHopFilter = reader[Filters]{anyOf(nextHopCheck.schema, listedNextHops.schema), func(v value, f *Filters) {
		if _, err := parseAddress(v.node.Value); err == nil || v.isList() {
			f.NextHop = NextHopListed
			listedNextHops.read(v, &f.NextHops)
			return
		}
		f.NextHops = nil
		nextHopCheck.read(v, &f.NextHop)
	}}
)

var filterTable = object(
	field("scrub-communities", "Remove the communities of ours that a member may not set. Default: true.",
		boolean, func(f *Filters) *bool { return &f.ScrubCommunities }),
	inline("next-hop", "The next hop must be the peer, a peer in the same AS, or one of those listed. Default: same-as.", nextHopFilter),
	field("max-path-length", "The longest AS path. Default: 32.",
		orSwitch(pathLimit, defaultFilters.MaxPathLength), func(f *Filters) *int { return &f.MaxPathLength }),
	field("first-as", "The path must begin with the peer's AS. Default: true.", boolean, func(f *Filters) *bool { return &f.FirstAS }),
	field("as-set", "Reject paths with an AS_SET (RFC 9774). Default: true.", boolean, func(f *Filters) *bool { return &f.RejectASSet }),
	field("bogon-asns", "Reject paths with reserved AS numbers, or with those listed. Default: true.",
		orSwitch(asList, bogonASNs), func(f *Filters) *[]*ASSet { return &f.BogonASNs }),
	field("transit-free", "Reject paths through transit-free networks, or through those listed. Default: true.",
		orSwitch(asList, transitFree), func(f *Filters) *[]*ASSet { return &f.TransitFree }),
	field("never-via-route-servers", "Reject paths with these AS numbers, whose holders want no routes through route servers.",
		orOff(asList), func(f *Filters) *[]*ASSet { return &f.NeverViaRouteServers }),
	field("block-asns", "Reject paths with these AS numbers.", orOff(asList), func(f *Filters) *[]*ASSet { return &f.BlockASNs }),
	field("block-prefixes", "Reject these prefixes.", orOff(prefixList), func(f *Filters) *[]*PrefixSet { return &f.BlockPrefixes }),
	field("bogon-prefixes", "Reject reserved prefixes, or those listed. Default: true.",
		orSwitch(prefixList, bogonPrefixes), func(f *Filters) *[]*PrefixSet { return &f.BogonPrefixes }),
	field("irr-origin", "The origin must be in the peer's irr sets, if it has any. Default: true.", boolean, func(f *Filters) *bool { return &f.IRROrigin }),
	field("origin-before-as-set", "For irr-origin, a path that ends in an AS_SET has the AS before it as its origin. Default: false.",
		boolean, func(f *Filters) *bool { return &f.OriginBeforeSet }),
	field("irr-prefix", "The prefix must be in the peer's irr sets, if it has any. Default: true.", boolean, func(f *Filters) *bool { return &f.IRRPrefix }),
	field("irr-more-specifics", "A prefix under a registered one passes irr-prefix too. Default: false.",
		boolean, func(f *Filters) *bool { return &f.IRRMoreSpecifics }),
	field("rpki-valid-passes", "An RPKI-valid route skips irr-prefix. Default: false.", boolean, func(f *Filters) *bool { return &f.RPKIValidPasses }),
	field("rpki-invalid", "Reject RPKI-invalid routes. Default: true.", boolean, func(f *Filters) *bool { return &f.RPKIInvalid }),
	field("aspa-invalid", "Reject routes whose AS path is ASPA-invalid. Default: false.", boolean, func(f *Filters) *bool { return &f.ASPAInvalid }),
	field("blackhole-skips-rpki", "A blackhole route passes rpki-invalid even if the ROAs name another origin. Default: false.",
		boolean, func(f *Filters) *bool { return &f.BlackholeSkipsRPKI }),
	field("blackhole-prefix", "A blackhole route must be covered by a registered prefix, or pass irr-prefix like any other. Default: covered.",
		either("covered", "irr-prefix"), func(f *Filters) *bool { return &f.BlackholeByIRRPrefix }),
	field("prefix-length", "The prefix lengths allowed. Default: 8-24 and 12-48.",
		prefixLengths, func(f *Filters) *[route.NumFamilies]Range { return &f.PrefixLength }),
	field("max-communities", "The most communities on a route. Default: off.",
		orOff(integer[int](1, math.MaxUint16)), func(f *Filters) *int { return &f.MaxCommunities }),
)

// A peer's filters override only the same filters of its group, if the group has any.
var filterKeys = reader[*Filters]{feature(filterTable, defaultFilters).schema, func(v value, into **Filters) {
	base := defaultFilters
	if *into != nil {
		base = **into
	}
	feature(filterTable, base).read(v, into)
}}

var peerIRRKeys = object(
	asSetKey,
	field("prefix-set", "Prefix sets that hold the member's prefixes.", listOf(prefixSetName, 1, maxChain), func(i *PeerIRR) *[]*PrefixSet { return &i.PrefixSets }),
	field("origin-set", "AS sets, or AS numbers, that may originate them.", asList, func(i *PeerIRR) *[]*ASSet { return &i.OriginSets }),
	field("white-list", "What the member may announce without having registered it.", orOff(whiteListKeys), func(i *PeerIRR) *WhiteList { return &i.WhiteList }),
	field("route-objects", "Further sources that tie a prefix to a registered origin.", orOff(routeObjectKeys), func(i *PeerIRR) *RouteObjects { return &i.RouteObjects }),
)
