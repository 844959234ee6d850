package route

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
)

const everyAttribute = "path=(65001,65002),[65003,65004],64510,70000,{1,2} nexthop=2001:db8::1,fe80::1 origin=egp med=0 localpref=200 " +
	"atomic-aggregate aggregator=70000:192.0.2.9 community=0:64520,65535:666 ext=rt:64500:1,0x0202000000010002 large=70000:1:2 " +
	"originator=192.0.2.7 cluster=192.0.2.5,192.0.2.6 otc=64510 attr=99:e0:beef"

func TestDecode(t *testing.T) {
	const want = `{"next_hop":"2001:db8::1","link_local":"fe80::1","origin":"egp","as_path":"(65001 65002) [65003,65004] 64510 70000 {1,2}",` +
		`"med":0,"local_pref":200,"atomic_aggregate":true,"aggregator":{"asn":70000,"address":"192.0.2.9"},"communities":["0:64520","65535:666"],` +
		`"ext_communities":["rt:64500:1","0x0202000000010002"],"large_communities":["70000:1:2"],"originator_id":"192.0.2.7",` +
		`"cluster_list":["192.0.2.5","192.0.2.6"],"otc":64510,"other":[{"flags":224,"type":99,"value":"beef"}]}`
	a := mustAttrs(t, everyAttribute)
	if got, err := json.Marshal(a.Decode()); string(got) != want {
		t.Errorf("got  %s, %v\nwant %s", got, err, want)
	}
	if a.String() != everyAttribute {
		t.Errorf("got %s", a)
	}
}

func TestParseAttrsRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"colour=red":                 `unknown attribute "colour"`,
		"med=1 med=2":                "med is given twice",
		"med=4294967296":             `med: "4294967296" is not a number`,
		"path=1,,2":                  `path: "" is not a number`,
		"path={1,2":                  "lacks a closing }",
		"path=1}":                    "is not a number",
		"origin=bgp":                 "is not one of igp, egp, incomplete",
		"nexthop=host":               "is not an IP address",
		"nexthop=192.0.2.1,fe80::1":  "is not two IPv6 addresses",
		"community=65536:1":          "up to 65535",
		"community=1:2:3":            "want two numbers",
		"large=1:2":                  "want three numbers",
		"ext=rt:70000:65536":         "extended community",
		"ext=rt:192.0.2.1:65536":     "extended community",
		"ext=rt:x:1":                 "extended community",
		"ext=0x01":                   "extended community",
		"originator=::1":             "is not an IPv4 address",
		"atomic-aggregate=no":        "has length 2, want 0",
		"attr=4:80:00":               "MULTI_EXIT_DISC has length 1",
		"attr=3:40:c0000201":         "NEXT_HOP exists only on the wire",
		"attr=256:c0:":               "is not a type",
		"large=1:2:3" + tooManyLarge: "passes 65,535 bytes",
	} {
		if _, err := ParseAttrs(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %s", text, err, want)
		}
	}
}

var tooManyLarge = strings.Repeat(",1:2:3", 6000)

func TestASPath(t *testing.T) {
	for text, want := range map[string]string{
		"":            "length 0 count 0 neighbor 0 origin 0 false set false has-2 false",
		"1,2,3":       "length 3 count 3 neighbor 1 origin 3 true set false has-2 true",
		"1,{2,3}":     "length 2 count 3 neighbor 1 origin 0 false set true has-2 true",
		"{1,4},3":     "length 2 count 3 neighbor 0 origin 3 true set true has-2 false",
		"(2,5),[6],3": "length 1 count 4 neighbor 3 origin 3 true set true has-2 true",
		"(2,5)":       "length 0 count 2 neighbor 0 origin 0 false set false has-2 true",
	} {
		a := mustAttrs(t, "path="+text)
		p := a.ASPath()
		asn, ok := p.Origin()
		got := fmt.Sprintf("length %d count %d neighbor %d origin %d %t set %t has-2 %t", p.Length(), p.Count(), p.Neighbor(), asn, ok, p.HasSet(), p.Contains(2))
		if got != want || p.Empty() != (text == "") {
			t.Errorf("%s:\ngot  %s\nwant %s", text, got, want)
		}
		checkSummary(t, a)
	}
}

// checkSummary compares the single pass with the accessors.
func checkSummary(t testing.TB, a Attrs) {
	t.Helper()
	p := a.ASPath()
	want := Summary{NeighborAS: p.Neighbor(), PathLength: uint16(p.Length()), ClusterLength: uint16(a.ClusterList().Len()), Origin: a.Origin()}
	want.OriginAS, _ = p.Origin()
	want.MED, _ = a.MED()
	want.OriginatorID, _ = a.OriginatorID()
	var ok bool
	want.LocalPref, ok = a.LocalPref()
	if !ok {
		want.LocalPref = 100
	}
	got := a.Summary()
	want.Flags = got.Flags
	if got != want {
		t.Fatalf("%s:\ngot  %+v\nwant %+v", a, got, want)
	}
}

func TestSummaryFlags(t *testing.T) {
	for text, want := range map[string]SummaryFlags{
		"":                                    EmptyPath,
		"path=(1)":                            EmptyPath | HasConfed,
		"path={1} atomic-aggregate":           0,
		"path=1 med=0 localpref=100":          HasMED | HasLocalPref,
		"path=1 large=1:2:3 otc=1":            HasCommunities | HasOTC,
		"path=1 ext=rt:1:1 attr=99:80:":       HasCommunities | HasUnknown,
		"path=1 originator=0.0.0.1":           HasReflection,
		"path=1 cluster=0.0.0.1":              HasReflection,
		"path=1 community=65535:65281,1:666":  HasCommunities | NoExport,
		"path=1 community=65535:65282":        HasCommunities | NoAdvertise,
		"path=1 community=65535:65283":        HasCommunities | NoExportSubconfed,
		"path=1 community=65535:0,65535:6":    HasCommunities | GracefulShutdown | LLGRStale,
		"path=1 community=65535:7,blackhole":  HasCommunities | NoLLGR | Blackhole,
		"path=1 community=65535:666,65535:99": HasCommunities | Blackhole,
	} {
		if got := mustAttrs(t, text).Summary().Flags; got != want {
			t.Errorf("%s: got %016b, want %016b", text, got, want)
		}
	}
}

func TestTextAndBlockRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		f := Family(r.IntN(NumFamilies))
		a := randomAttrs(t, r, f)
		checkCanonical(t, a)
		checkSummary(t, a)
		if again := mustAttrs(t, a.String()); !bytes.Equal(again, a) {
			t.Fatalf("%s reads back as %s", a, again)
		}
		if again, err := scannerFor(Format{}).ScanBlock([]byte("arena"), f, a.AppendBlock(nil, f), netip.Addr{}); !bytes.Equal(again, a) {
			t.Fatalf("the block of %s reads back as %s, %v", a, again, err)
		}
	}
}

func TestScanBlock(t *testing.T) {
	short := attr("800e", "10"+global6)
	for _, c := range []struct {
		scanner          Scanner
		family           Family
		block, hop, want string
	}{
		{external, IPv4, mandatory, "", "path=64510 nexthop=192.0.2.1"},
		{external, IPv4, mandatory, "192.0.2.2", "path=64510 nexthop=192.0.2.2"},
		{external, IPv6, origin + path, "2001:db8::2", "path=64510 nexthop=2001:db8::2"},
		{external, IPv6, mandatory + short, "", "path=64510 nexthop=2001:db8::1"},
		{external, IPv6, reach6 + origin + path, "", "path=64510 nexthop=2001:db8::1"},
		{extended, IPv4, origin + path + short, "", "path=64510 nexthop=2001:db8::1"},
		{external, IPv6, mandatory, "", "a next hop of 4 bytes does not suit ipv6-unicast on this session"},
		{external, IPv6, origin + path + attr("800e", "10 2001"), "", "MP_REACH_NLRI holds no whole next hop"},
		{external, IPv4, origin + path, "", "NEXT_HOP is missing"},
		{external, IPv4, mandatory + "4006 01 00", "", "ATOMIC_AGGREGATE has length 1, want 0"},
		{lenient, IPv4, mandatory + "4006 01 00", "", "path=64510 nexthop=192.0.2.1"},
		{lenient, IPv6, short + short, "", "MP_REACH_NLRI appears twice"},
		{lenient, IPv4, strings.Repeat("00", 65536), "", "65536 bytes of attributes, above the limit of 65535"},
	} {
		hop, _ := netip.ParseAddr(c.hop)
		a, err := c.scanner.ScanBlock(nil, c.family, unhex(c.block), hop)
		got := a.String()
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%.80s:\ngot  %s\nwant %s", c.block, got, c.want)
		}
	}
	if got := mustAttrs(t, "path=64510 nexthop=2001:db8::1 otc=1").AppendBlock(nil, IPv6); !bytes.Equal(got, unhex(origin+path+short+"c023 04 00000001")) {
		t.Errorf("AppendBlock gives %x", got)
	}
}
