package config

import (
	"net/netip"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestEveryRuleKey(t *testing.T) {
	c := mustLoad(t, everythingDir(t))
	rules := c.Policies["everything"].Rules
	got := rules[0].Match
	equal(t, "patterns", len(got.PathPatterns), 1)
	got.PathPatterns = nil
	equal(t, "match", got, Match{
		Prefix:       newPrefixSet([]PrefixEntry{{route.PrefixFrom(prefix("203.0.113.0/24")), 24, 32}}),
		PrefixSets:   []*PrefixSet{c.PrefixSets["listed"], c.PrefixSets["filed"]},
		Families:     route.Families(0).With(route.IPv4),
		OriginAS:     []*ASSet{c.ASSets["customers"], newASSet([]Range{only(64511)})},
		NeighborAS:   []*ASSet{newASSet([]Range{only(64510)})},
		PathContains: []*ASSet{newASSet([]Range{{64496, 64499}})},
		PathLength:   []Range{{1, 1}, {5, 65535}},
		Communities: []CommunityPattern{
			{StandardCommunity, [3]Range{only(64500), only(10)}},
			{LargeCommunity, [3]Range{only(64500), {1, 9}, {0, 1<<32 - 1}}},
			{StandardCommunity, [3]Range{only(65535), only(65281)}},
		},
		NextHop: []netip.Prefix{prefix("192.0.2.10/32"), prefix("2001:db8::/64")},
		RPKI:    []route.Validity{route.Valid, route.NotFound},
		From:    &Selector{[]netip.Addr{addr("192.0.2.10")}, []uint32{64511}, []string{"members"}, []string{"type=wholesale"}, true},
		To:      &Selector{[]netip.Addr{addr("192.0.2.10")}, []uint32{64510}, []string{"members"}, []string{"plain"}, false},
		Not:     []Match{{Communities: []CommunityPattern{{StandardCommunity, [3]Range{only(65535), only(666)}}}}},
	})
	equal(t, "set", rules[0].Set, Set{
		ReplaceCommunities: &Communities{},
		RemoveCommunities:  []CommunityPattern{{StandardCommunity, [3]Range{only(64500), {0, 65535}}}},
		AddCommunities: Communities{
			[]route.Community{64500<<16 | 1}, []route.LargeCommunity{{Global: 64500, Local1: 1, Local2: 2}}, []route.ExtCommunity{0x0002fbf400000003},
		},
		MED: new(uint32(0)), LocalPref: new(uint32(200)), Prepend: Prepend{Leftmost: true, Times: 2}, NextHopSelf: true,
	})
	equal(t, "second rule", rules[1], Rule{Set: Set{RemoveMED: true, Prepend: Prepend{ASN: 64500, Times: 3}, NextHop: [route.NumFamilies]netip.Addr{addr("192.0.2.7")}}})
	equal(t, "lengths", c.PrefixSets["listed"].Entries, []PrefixEntry{
		{route.PrefixFrom(prefix("198.51.100.0/22")), 22, 24},
		{route.PrefixFrom(prefix("203.0.113.0/24")), 24, 24},
		{route.PrefixFrom(prefix("2001:db8:a::/48")), 56, 128},
	})
}

func TestCommunityPatterns(t *testing.T) {
	for _, test := range []struct {
		pattern, community string
		want               bool
	}{
		{"64500:*", "64500:65535", true},
		{"64500:*", "64501:0", false},
		{"64500:*", "64500:0:0", false},
		{"*:10-19", "1:19", true},
		{"*:10-19", "1:20", false},
		{"NO_EXPORT", "65535:65281", true},
		{"4200000000:*:7", "4200000000:9:7", true},
		{"4200000000:*:7", "4200000000:9:8", false},
		{"rt:64500:*", "rt:64500:4000000000", true},
		{"rt:64500:*", "ro:64500:1", false},
		{"rt:64500:1", "0x02020000fbf40001", true},
		{"rt:*:5", "rt:4200000000:5", true},
		{"rt:*:5", "rt:192.0.2.1:5", true},
		{"rt:*:5", "rt:192.0.2.1:6", false},
		{"soo:192.0.2.1:*", "ro:192.0.2.1:9", true},
		{"ro:192.0.2.1:*", "ro:3221225985:9", false},
		{"0x4300000000000002", "0x4300000000000002", true},
		{"0x4300000000000002", "0x4300000100000002", false},
	} {
		patterns, err := parseCommunityPattern(test.pattern)
		if err != nil {
			t.Fatal(err)
		}
		c, err := parseCommunity(test.community)
		if err != nil {
			t.Fatal(err)
		}
		got := false
		for _, p := range patterns {
			got = got || c.Standard != nil && p.MatchesStandard(c.Standard[0]) ||
				c.Large != nil && p.MatchesLarge(c.Large[0]) || c.Extended != nil && p.MatchesExtended(c.Extended[0])
		}
		equal(t, test.pattern+" on "+test.community, got, test.want)
	}
}

func TestUnderscoreIsTheEdgeOfAnASNumber(t *testing.T) {
	for _, test := range []struct {
		pattern, path string
		want          bool
	}{
		{"_174_", "174", true},
		{"_174_", "1 174 2", true},
		{"_174_", "1 {3,174}", true},
		{"_174_", "1174 1740", false},
		{"^1_2_", "1 2 3", true},
		{"^1_2$", "1 2 3", false},
		{"^[0-9_ ]+$", "1 2", true},
		{"^$", "", true},
	} {
		m := mustParse(t, minimal+ruleWith("match: {as-path: '"+test.pattern+"'}")).Policies["p"].Rules[0].Match
		equal(t, test.pattern+" on "+test.path, m.PathPatterns[0].MatchString(test.path), test.want)
	}
}

func TestSelectors(t *testing.T) {
	for selector, want := range map[string][3]bool{
		"192.0.2.10":   {true, false, false},
		"64511":        {false, true, false},
		"7":            {true, false, false},
		"a=b":          {false, true, false},
		"[local, a=b]": {false, true, true},
	} {
		c := mustParse(t, minimal+ruleWith("match: {from: "+selector+"}")+`
groups: {7: {}}
peers: [{address: 192.0.2.10, asn: 64510, group: 7}, {address: 192.0.2.11, asn: 64511, labels: [c, a=b]}]`)
		s := c.Policies["p"].Rules[0].Match.From
		equal(t, selector, [3]bool{s.Covers(&c.Peers[0]), s.Covers(&c.Peers[1]), s.Picks(netip.Addr{}, 64511, "", nil)}, want)
	}
}
