package policy

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A generator makes configurations and routes from bytes, which come from a seed or from
// the fuzzer. Values come from small pools, so that they often match.
type generator struct{ input []byte }

func seededInput(seed uint64, count int) []byte {
	random, input := rand.New(rand.NewPCG(seed, 0)), make([]byte, count)
	for i := range input {
		input[i] = byte(random.Uint32())
	}
	return input
}

// below returns 0 once the input is used up.
func (g *generator) below(n int) int {
	if len(g.input) == 0 {
		return 0
	}
	roll := int(g.input[0])
	g.input = g.input[1:]
	return roll % n
}

func (g *generator) oneIn(n int) bool { return g.below(n) == n-1 }

func pick[T any](g *generator, values ...T) T { return values[g.below(len(values))] }

func sometimes[T any](g *generator, oneIn int, make func() T) (value T) {
	if g.oneIn(oneIn) {
		return make()
	}
	return value
}

func upTo[T any](g *generator, most int, make func() T) (list []T) {
	for range g.below(most + 1) {
		list = append(list, make())
	}
	return list
}

func maybeList[T any](g *generator, oneIn int, make func() T) []T {
	return sometimes(g, oneIn, func() []T { return append(upTo(g, 1, make), make()) })
}

func (g *generator) asn() uint32     { return pick[uint32](g, 11, 12, 13, 14, 111, 4200000001) }
func (g *generator) number() *uint32 { return new(uint32(g.below(3))) }

func (g *generator) address() netip.Addr {
	return netip.MustParseAddr(pick(g, "192.0.2.1", "192.0.2.2", "192.0.2.3", "2001:db8::1"))
}

func (g *generator) span(values ...uint32) config.Range {
	a, b := pick(g, values...), pick(g, values...)
	return config.Range{Min: min(a, b), Max: max(a, b)}
}

func (g *generator) length(f route.Family) uint8 {
	if f == route.IPv4 {
		return pick[uint8](g, 0, 1, 2, 8, 9, 24, 31, 32)
	}
	return pick[uint8](g, 0, 1, 2, 48, 63, 64, 65, 127, 128)
}

// prefix favours the ends of the address space and of its 64-bit halves.
func (g *generator) prefix() netip.Prefix {
	family := pick(g, slices.Collect(route.AllFamilies.All())...)
	bytes := slices.Repeat([]byte{pick[byte](g, 0, 0xff)}, family.MaxBits()/8)
	for range g.below(3) {
		bytes[pick(g, 0, 1, 7, 8, 15)%len(bytes)] ^= pick[byte](g, 0x80, 0x40, 1)
	}
	address, _ := netip.AddrFromSlice(bytes)
	return netip.PrefixFrom(address, int(g.length(family))).Masked()
}

func (g *generator) prefixEntry() config.PrefixEntry {
	p := route.PrefixFrom(g.prefix())
	a, b := max(p.Bits, g.length(p.Family)), max(p.Bits, g.length(p.Family))
	return config.PrefixEntry{Prefix: p, Min: min(a, b), Max: max(a, b)}
}

func setOf(entries []config.PrefixEntry) *config.PrefixSet {
	slices.SortFunc(entries, func(a, b config.PrefixEntry) int {
		return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Min, b.Min), cmp.Compare(a.Max, b.Max))
	})
	return &config.PrefixSet{Entries: slices.Compact(entries)}
}

func (g *generator) prefixSet() *config.PrefixSet { return setOf(upTo(g, 6, g.prefixEntry)) }

func (g *generator) asSet() *config.ASSet {
	set := new(config.ASSet)
	for _, r := range []config.Range{{Min: 11, Max: 12}, {Min: 14, Max: 14}, {Min: 111, Max: 111}, {Min: 4200000000, Max: math.MaxUint32}} {
		if g.oneIn(3) {
			set.Ranges = append(set.Ranges, r)
		}
	}
	return set
}

func (g *generator) community() string {
	return pick(g, "0:1", "64500:1", "64500:2", blackholeText, blackholeText, "64500:0:1", "64500:2:1", "64500:1101:1", "1:2:1", "rt:64500:1", "rt:1:2", ownBlackholeText)
}

func (g *generator) communities() config.Communities {
	attrs := modelRoute{hop: g.address(), communities: upTo(g, 3, g.community)}.attrs()
	return config.Communities{
		Standard: each(appendTexts[route.Community](nil, attrs.Communities()), func(s string) route.Community { return must(route.ParseCommunity(s)) }),
		Large:    each(appendTexts[route.LargeCommunity](nil, attrs.LargeCommunities()), func(s string) route.LargeCommunity { return must(route.ParseLargeCommunity(s)) }),
		Extended: each(appendTexts[route.ExtCommunity](nil, attrs.ExtCommunities()), func(s string) route.ExtCommunity { return must(route.ParseExtCommunity(s)) }),
	}
}

func (g *generator) communityPattern() config.CommunityPattern {
	p := config.CommunityPattern{Kind: pick(g, config.StandardCommunity, config.LargeCommunity, config.ExtendedCommunity)}
	for i := range p.Fields {
		p.Fields[i] = g.span(0, 1, 2, 64500, 65535)
	}
	return p
}

func (g *generator) label() string { return pick(g, "a", "b") }

func (g *generator) selector() *config.Selector {
	return &config.Selector{
		Addresses: upTo(g, 1, g.address), ASNs: upTo(g, 1, g.asn), Groups: maybeList(g, 4, g.label), Labels: maybeList(g, 4, g.label), Local: g.oneIn(2),
	}
}

func (g *generator) match(depth int) config.Match {
	const rarely = 10
	m := config.Match{
		Prefix:       sometimes(g, rarely, g.prefixSet),
		PrefixSets:   maybeList(g, rarely, g.prefixSet),
		Families:     sometimes(g, rarely, func() route.Families { return route.Families(g.below(4)) }),
		OriginAS:     maybeList(g, rarely, g.asSet),
		NeighborAS:   maybeList(g, rarely, g.asSet),
		PathContains: maybeList(g, rarely, g.asSet),
		PathLength:   maybeList(g, rarely, func() config.Range { return g.span(0, 1, 2, 3, 5) }),
		PathPatterns: maybeList(g, rarely, func() *regexp.Regexp {
			return regexp.MustCompile(pick(g, `^$`, `\b11\b`, `^11( 1[12])*$`, `1\}`, `^(\d+ ){2}`))
		}),
		Communities: maybeList(g, rarely, g.communityPattern),
		NextHop:     maybeList(g, rarely, func() netip.Prefix { return must(g.address().Prefix(pick(g, 31, 32))) }),
		RPKI:        maybeList(g, rarely, func() route.Validity { return route.Validity(g.below(4)) }),
		ASPA:        maybeList(g, rarely, func() route.ASPAState { return route.ASPAState(g.below(route.NumASPAStates)) }),
		From:        sometimes(g, rarely, g.selector),
		To:          sometimes(g, rarely, g.selector),
	}
	if depth > 0 {
		m.Not = maybeList(g, 4, func() config.Match { return g.match(depth - 1) })
	}
	return m
}

func (g *generator) set() config.Set {
	s := config.Set{
		ReplaceCommunities: sometimes(g, 10, func() *config.Communities { return new(g.communities()) }),
		RemoveCommunities:  maybeList(g, 4, g.communityPattern),
		AddCommunities:     sometimes(g, 4, g.communities),
		MED:                sometimes(g, 5, g.number),
		LocalPref:          sometimes(g, 5, g.number),
		Prepend: sometimes(g, 5, func() config.Prepend {
			return pick(g, config.Prepend{ASN: g.asn(), Times: 2}, config.Prepend{Leftmost: true, Times: 1})
		}),
		NextHopSelf: g.oneIn(8),
	}
	s.RemoveMED = s.MED == nil && g.oneIn(8)
	if !s.NextHopSelf && g.oneIn(8) {
		s.NextHop[route.IPv4] = g.address()
	}
	return s
}

func (g *generator) policy(name string) *config.Policy {
	p := &config.Policy{Name: name}
	for i := range 1 + g.below(3) {
		action := pick(g, config.Continue, config.Continue, config.Accept, config.Accept, config.Reject)
		p.Rules = append(p.Rules, config.Rule{Name: fmt.Sprint(i), Match: g.match(2), Set: g.set(), Action: action})
	}
	return p
}

func (g *generator) filters() *config.Filters {
	return &config.Filters{
		ScrubCommunities: g.oneIn(2), FirstAS: g.oneIn(6), RejectASSet: g.oneIn(3),
		NextHop: sometimes(g, 5, func() config.NextHopCheck {
			return pick(g, config.NextHopPeer, config.NextHopSameAS, config.NextHopListed)
		}),
		NextHops: upTo(g, 2, g.address), OriginBeforeSet: g.oneIn(3), BlackholeByIRRPrefix: g.oneIn(3),
		MaxPathLength: pick(g, 0, 3, 4), MaxCommunities: pick(g, 0, 3, 4),
		BogonASNs: maybeList(g, 8, g.asSet), TransitFree: maybeList(g, 6, g.asSet), BlockASNs: maybeList(g, 8, g.asSet),
		NeverViaRouteServers: maybeList(g, 8, g.asSet),
		BlockPrefixes:        maybeList(g, 4, g.prefixSet), BogonPrefixes: maybeList(g, 4, g.prefixSet),
		IRROrigin: g.oneIn(3), IRRPrefix: g.oneIn(2), IRRMoreSpecifics: g.oneIn(2), RPKIValidPasses: g.oneIn(2), RPKIInvalid: g.oneIn(2),
		BlackholeSkipsRPKI: g.oneIn(4), ASPAInvalid: g.oneIn(3),
		PrefixLength: [...]config.Range{{Min: pick[uint32](g, 0, 8), Max: pick[uint32](g, 32, 24)}, {Min: pick[uint32](g, 0, 48), Max: pick[uint32](g, 128, 64)}},
	}
}

// tags gives each tag a community of its own. Routes may come with that of the custom one.
func (g *generator) tags() []config.Tag {
	tags := []config.Tag{{Name: "custom", Communities: config.Communities{Large: []route.LargeCommunity{{Global: 1, Local1: 2, Local2: 1}}}}}
	for i, name := range slices.Sorted(maps.Keys(modelRegistration{}.tags())) {
		if !g.oneIn(4) {
			tags = append(tags, config.Tag{Name: name, Communities: config.Communities{Standard: []route.Community{route.Community(7<<16 | i)}}})
		}
	}
	return tags
}

func (g *generator) irr() config.PeerIRR {
	return config.PeerIRR{
		PrefixSets: upTo(g, 2, g.prefixSet), OriginSets: upTo(g, 2, g.asSet),
		WhiteList: config.WhiteList{
			Prefixes: maybeList(g, 4, g.prefixSet), Origins: maybeList(g, 3, g.asSet),
			Routes: maybeList(g, 3, func() config.WhiteListedRoutes {
				return config.WhiteListedRoutes{Origin: sometimes(g, 2, g.asn), Prefixes: g.prefixSet()}
			}),
		},
		RouteObjects: config.RouteObjects{ROAs: g.oneIn(2), ARIN: sometimes(g, 2, g.whoisDump), RegistroBR: sometimes(g, 2, g.whoisDump)},
	}
}

func (g *generator) whoisDump() *config.WhoisDump {
	records := upTo(g, 20, func() config.WhoisRecord {
		return config.WhoisRecord{Origin: g.asn(), Prefix: route.PrefixFrom(g.prefix())}
	})
	slices.SortFunc(records, config.WhoisRecord.Compare)
	return &config.WhoisDump{Records: slices.Compact(records), Hash: sha256.Sum256(fmt.Append(nil, records))}
}

func (g *generator) config() *config.Config {
	cfg := &config.Config{ASN: 64500, Control: config.ControlCommunities{RS: 64500, Forms: []config.ControlForm{
		{Action: config.ControlAllow, High: config.FieldRS, Low: config.FieldPeer},
	}}}
	if g.oneIn(2) {
		cfg.Control.Forms = append(cfg.Control.Forms, config.ControlForm{Action: config.ControlBlackhole, High: 65534})
	}
	cfg.Control.Tags, cfg.Control.Reserved = sometimes(g, 2, g.tags), maybeList(g, 6, g.communityPattern)
	policies := []*config.Policy{g.policy("p"), g.policy("q"), g.policy("r")}
	policy := func() *config.Policy { return pick(g, policies...) }
	for i := range 3 {
		cfg.Peers = append(cfg.Peers, config.Peer{
			Address: netip.AddrFrom4([4]byte{192, 0, 2, byte(i + 1)}), ASN: pick[uint32](g, 11, 12), Group: g.label(), Labels: upTo(g, 1, g.label),
			Type:   pick(g, config.RouteServerClient, config.External, config.Internal, config.ConfederationPeer),
			Import: upTo(g, 2, policy), Export: upTo(g, 3, policy), Filters: sometimes(g, 2, g.filters), Blackholing: g.oneIn(3),
			PassBlackhole: g.oneIn(4), Tags: maybeList(g, 3, func() string { return "custom" }), IRR: g.irr(),
		})
	}
	cfg.Stations = []config.Station{{Filter: config.Chain{policy()}}}
	cfg.Assertions = []config.Assertion{{Name: "never", Peers: sometimes(g, 2, g.selector), Never: g.match(1)}}
	return cfg
}

// route leaves the prefix and its validity to the caller.
func (g *generator) route(cfg *config.Config) modelRoute {
	return modelRoute{
		sequence: upTo(g, 4, g.asn), set: maybeList(g, 6, g.asn), hop: g.address(), self: sometimes(g, 2, g.address),
		med: sometimes(g, 2, g.number), localPref: sometimes(g, 4, g.number), communities: upTo(g, 4, g.community),
		from: pick(g, nil, &cfg.Peers[0], &cfg.Peers[1], &cfg.Peers[2]),
	}
}
