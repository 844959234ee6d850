package policy

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// dice makes configurations and routes from bytes, which a seed or the fuzzer
// gives. Values come from small pools, so that they often meet.
type dice struct{ rolls []byte }

func seededRolls(seed uint64, count int) []byte {
	random, rolls := rand.New(rand.NewPCG(seed, 0)), make([]byte, count)
	for i := range rolls {
		rolls[i] = byte(random.Uint32())
	}
	return rolls
}

// below returns 0 once the rolls run out.
func (d *dice) below(n int) int {
	if len(d.rolls) == 0 {
		return 0
	}
	roll := int(d.rolls[0])
	d.rolls = d.rolls[1:]
	return roll % n
}

func (d *dice) oneIn(n int) bool { return d.below(n) == n-1 }

func pick[T any](d *dice, values ...T) T { return values[d.below(len(values))] }

func sometimes[T any](d *dice, oneIn int, make func() T) (value T) {
	if d.oneIn(oneIn) {
		return make()
	}
	return value
}

func upTo[T any](d *dice, most int, make func() T) (list []T) {
	for range d.below(most + 1) {
		list = append(list, make())
	}
	return list
}

func maybeList[T any](d *dice, oneIn int, make func() T) []T {
	return sometimes(d, oneIn, func() []T { return append(upTo(d, 1, make), make()) })
}

func (d *dice) asn() uint32     { return pick[uint32](d, 11, 12, 13, 14, 111, 4200000001) }
func (d *dice) number() *uint32 { return new(uint32(d.below(3))) }

func (d *dice) address() netip.Addr {
	return netip.MustParseAddr(pick(d, "192.0.2.1", "192.0.2.2", "192.0.2.3", "2001:db8::1"))
}

func (d *dice) span(values ...uint32) config.Range {
	a, b := pick(d, values...), pick(d, values...)
	return config.Range{Min: min(a, b), Max: max(a, b)}
}

func (d *dice) length(f route.Family) uint8 {
	if f == route.IPv4 {
		return pick[uint8](d, 0, 1, 2, 8, 9, 24, 31, 32)
	}
	return pick[uint8](d, 0, 1, 2, 48, 63, 64, 65, 127, 128)
}

// prefix favours the ends of the address space and of its 64-bit halves.
func (d *dice) prefix() netip.Prefix {
	family := pick(d, route.IPv4, route.IPv6)
	bytes := slices.Repeat([]byte{pick[byte](d, 0, 0xff)}, family.MaxBits()/8)
	for range d.below(3) {
		bytes[pick(d, 0, 1, 7, 8, 15)%len(bytes)] ^= pick[byte](d, 0x80, 0x40, 1)
	}
	address, _ := netip.AddrFromSlice(bytes)
	return netip.PrefixFrom(address, int(d.length(family))).Masked()
}

func (d *dice) prefixEntry() config.PrefixEntry {
	p := route.PrefixFrom(d.prefix())
	a, b := max(p.Bits, d.length(p.Family)), max(p.Bits, d.length(p.Family))
	return config.PrefixEntry{Prefix: p, Min: min(a, b), Max: max(a, b)}
}

func setOf(entries []config.PrefixEntry) *config.PrefixSet {
	slices.SortFunc(entries, func(a, b config.PrefixEntry) int {
		return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Min, b.Min), cmp.Compare(a.Max, b.Max))
	})
	return &config.PrefixSet{Entries: slices.Compact(entries)}
}

func (d *dice) prefixSet() *config.PrefixSet { return setOf(upTo(d, 6, d.prefixEntry)) }

func (d *dice) asSet() *config.ASSet {
	set := new(config.ASSet)
	for _, r := range []config.Range{{Min: 11, Max: 12}, {Min: 14, Max: 14}, {Min: 111, Max: 111}, {Min: 4200000000, Max: math.MaxUint32}} {
		if d.oneIn(3) {
			set.Ranges = append(set.Ranges, r)
		}
	}
	return set
}

func (d *dice) community() string {
	return pick(d, "0:1", "64500:1", "64500:2", blackholeText, blackholeText, "64500:0:1", "64500:2:1", "64500:1101:1", "1:2:1", "rt:64500:1", "rt:1:2")
}

func (d *dice) communities() config.Communities {
	attrs := modelRoute{hop: d.address(), communities: upTo(d, 3, d.community)}.attrs()
	return config.Communities{
		Standard: each(appendTexts[route.Community](nil, attrs.Communities()), func(s string) route.Community { return must(route.ParseCommunity(s)) }),
		Large:    each(appendTexts[route.LargeCommunity](nil, attrs.LargeCommunities()), func(s string) route.LargeCommunity { return must(route.ParseLargeCommunity(s)) }),
		Extended: each(appendTexts[route.ExtCommunity](nil, attrs.ExtCommunities()), func(s string) route.ExtCommunity { return must(route.ParseExtCommunity(s)) }),
	}
}

func (d *dice) communityPattern() config.CommunityPattern {
	p := config.CommunityPattern{Kind: pick(d, config.StandardCommunity, config.LargeCommunity, config.ExtendedCommunity)}
	for i := range p.Fields {
		p.Fields[i] = d.span(0, 1, 2, 64500, 65535)
	}
	return p
}

func (d *dice) label() string { return pick(d, "a", "b") }

func (d *dice) selector() *config.Selector {
	return &config.Selector{
		Addresses: upTo(d, 1, d.address), ASNs: upTo(d, 1, d.asn), Groups: maybeList(d, 4, d.label), Labels: maybeList(d, 4, d.label), Local: d.oneIn(2),
	}
}

func (d *dice) match(depth int) config.Match {
	const rarely = 10
	m := config.Match{
		Prefix:       sometimes(d, rarely, d.prefixSet),
		PrefixSets:   maybeList(d, rarely, d.prefixSet),
		Families:     sometimes(d, rarely, func() route.Families { return route.Families(d.below(4)) }),
		OriginAS:     maybeList(d, rarely, d.asSet),
		NeighborAS:   maybeList(d, rarely, d.asSet),
		PathContains: maybeList(d, rarely, d.asSet),
		PathLength:   maybeList(d, rarely, func() config.Range { return d.span(0, 1, 2, 3, 5) }),
		PathPatterns: maybeList(d, rarely, func() *regexp.Regexp {
			return regexp.MustCompile(pick(d, `^$`, `\b11\b`, `^11( 1[12])*$`, `1\}`, `^(\d+ ){2}`))
		}),
		Communities: maybeList(d, rarely, d.communityPattern),
		NextHop:     maybeList(d, rarely, func() netip.Prefix { return must(d.address().Prefix(pick(d, 31, 32))) }),
		RPKI:        maybeList(d, rarely, func() route.Validity { return route.Validity(d.below(4)) }),
		From:        sometimes(d, rarely, d.selector),
		To:          sometimes(d, rarely, d.selector),
	}
	if depth > 0 {
		m.Not = maybeList(d, 4, func() config.Match { return d.match(depth - 1) })
	}
	return m
}

func (d *dice) set() config.Set {
	s := config.Set{
		ReplaceCommunities: sometimes(d, 10, func() *config.Communities { return new(d.communities()) }),
		RemoveCommunities:  maybeList(d, 4, d.communityPattern),
		AddCommunities:     sometimes(d, 4, d.communities),
		MED:                sometimes(d, 5, d.number),
		LocalPref:          sometimes(d, 5, d.number),
		Prepend: sometimes(d, 5, func() config.Prepend {
			return pick(d, config.Prepend{ASN: d.asn(), Times: 2}, config.Prepend{Leftmost: true, Times: 1})
		}),
		NextHopSelf: d.oneIn(8),
	}
	s.RemoveMED = s.MED == nil && d.oneIn(8)
	if !s.NextHopSelf && d.oneIn(8) {
		s.NextHop[route.IPv4] = d.address()
	}
	return s
}

func (d *dice) policy(name string) *config.Policy {
	p := &config.Policy{Name: name}
	for i := range 1 + d.below(3) {
		action := pick(d, config.Continue, config.Continue, config.Accept, config.Accept, config.Reject)
		p.Rules = append(p.Rules, config.Rule{Name: fmt.Sprint(i), Match: d.match(2), Set: d.set(), Action: action})
	}
	return p
}

func (d *dice) filters() *config.Filters {
	return &config.Filters{
		ScrubCommunities: d.oneIn(2), FirstAS: d.oneIn(6), RejectASSet: d.oneIn(3),
		NextHop:       sometimes(d, 5, func() config.NextHopCheck { return pick(d, config.NextHopPeer, config.NextHopSameAS) }),
		MaxPathLength: pick(d, 0, 3, 4), MaxCommunities: pick(d, 0, 3, 4),
		BogonASNs: maybeList(d, 8, d.asSet), TransitFree: maybeList(d, 6, d.asSet), BlockASNs: maybeList(d, 8, d.asSet),
		BlockPrefixes: maybeList(d, 4, d.prefixSet), BogonPrefixes: maybeList(d, 4, d.prefixSet),
		IRROrigin: d.oneIn(4), IRRPrefix: d.oneIn(2), IRRMoreSpecifics: d.oneIn(2), RPKIValidPasses: d.oneIn(2), RPKIInvalid: d.oneIn(2),
		BlackholeSkipsRPKI: d.oneIn(4),
		PrefixLength:       [...]config.Range{{Min: pick[uint32](d, 0, 8), Max: pick[uint32](d, 32, 24)}, {Min: pick[uint32](d, 0, 48), Max: pick[uint32](d, 128, 64)}},
	}
}

func (d *dice) config() *config.Config {
	cfg := &config.Config{ASN: 64500, Control: config.ControlCommunities{RS: 64500, Forms: []config.ControlForm{
		{Action: config.ControlAllow, High: config.FieldRS, Low: config.FieldPeer},
	}}}
	policies := []*config.Policy{d.policy("p"), d.policy("q"), d.policy("r")}
	policy := func() *config.Policy { return pick(d, policies...) }
	for i := range 3 {
		cfg.Peers = append(cfg.Peers, config.Peer{
			Address: netip.AddrFrom4([4]byte{192, 0, 2, byte(i + 1)}), ASN: pick[uint32](d, 11, 12), Group: d.label(), Labels: upTo(d, 1, d.label),
			Type:   pick(d, config.RouteServerClient, config.External, config.Internal, config.ConfederationPeer),
			Import: upTo(d, 2, policy), Export: upTo(d, 3, policy), Filters: sometimes(d, 2, d.filters), Blackholing: d.oneIn(3),
			IRR: config.PeerIRR{PrefixSets: upTo(d, 2, d.prefixSet), OriginSets: upTo(d, 2, d.asSet)},
		})
	}
	cfg.Stations = []config.Station{{Filter: config.Chain{policy()}}}
	cfg.Assertions = []config.Assertion{{Name: "never", Peers: sometimes(d, 2, d.selector), Never: d.match(1)}}
	return cfg
}

// route leaves the prefix and its validity to the caller.
func (d *dice) route(cfg *config.Config) modelRoute {
	return modelRoute{
		sequence: upTo(d, 4, d.asn), set: maybeList(d, 6, d.asn), hop: d.address(), self: sometimes(d, 2, d.address),
		med: sometimes(d, 2, d.number), localPref: sometimes(d, 4, d.number), communities: upTo(d, 4, d.community),
		from: pick(d, nil, &cfg.Peers[0], &cfg.Peers[1], &cfg.Peers[2]),
	}
}
