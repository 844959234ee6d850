package route

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
)

const (
	origin    = "4001 01 00 "
	path      = "4002 06 0201 0000fbfe " // 64510
	nextHop   = "4003 04 c0000201 "
	mandatory = origin + path + nextHop
	prefix4   = "18 cb0071 "
	prefix6   = "20 20010db8 "
	global6   = "20010db8000000000000000000000001"
	local6    = "fe800000000000000000000000000001"
	zero6     = "00000000000000000000000000000000"

	announced4 = "announce 203.0.113.0/24 path=64510 nexthop=192.0.2.1"
	announced6 = "announce 2001:db8::/32 path=64510 nexthop=2001:db8::1"
	withdrawn4 = "withdraw 203.0.113.0/24; treat-as-withdraw 203.0.113.0/24: "
	withdrawn6 = "withdraw 2001:db8::/32; treat-as-withdraw 2001:db8::/32: "
	discarded  = announced4 + "; attribute-discard 203.0.113.0/24: "
)

var (
	external = Scanner{Families: AllFamilies}
	internal = Scanner{Families: AllFamilies, Internal: true}
	member   = Scanner{Families: AllFamilies, Internal: true, OtherMemberAS: true}
	twoOctet = Scanner{Families: AllFamilies, Internal: true, TwoOctetAS: true}
	addPath  = Scanner{Families: AllFamilies, AddPath: 1 << IPv4}
	extended = Scanner{Families: AllFamilies, ExtendedNextHop: true}
	only4    = Scanner{Families: 1 << IPv4}
	only6    = Scanner{Families: 1 << IPv6}
	lenient  = Scanner{Lenient: true}

	reach6 = attr("800e", "000201 10"+global6+"00"+prefix6)
)

func with(attrs string) []byte     { return update("", mandatory+attrs, prefix4) }
func withPath(value string) []byte { return update("", origin+attr("4002", value)+nextHop, prefix4) }
func withHop(value string) []byte  { return update("", origin+path+attr("4003", value), prefix4) }
func withReach(value string) []byte {
	return update("", attr("800e", value)+origin+path, "")
}

func withOldPath(value, attrs string) []byte {
	return update("", origin+attr("4002", value)+nextHop+attrs, prefix4)
}

func announcedWithPath(text string) string { return strings.Replace(announced4, "64510", text, 1) }

func patched(message []byte, at int, value byte) []byte {
	message[at] = value
	return message
}

func nestedAttrSets(depth int) (set string) {
	for range depth {
		set = attr("c080", "0000fbfe"+set)
	}
	return set
}

// scanCases also seeds the fuzz targets. A want that ends in "…" is a prefix.
var scanCases = []struct {
	name    string
	scanner Scanner
	message []byte
	want    string
}{
	{"IPv4", external, with(""), announced4},
	{"IPv6", external, update("", origin+path+reach6, ""), announced6},
	{"all four places", external, update("08 0a", mandatory+reach6+attr("800f", "000201 10 2002"), prefix4), "withdraw 10.0.0.0/8; withdraw 2002::/16; " + announced4 + "; " + announced6},
	{"host bits", external, update("14 0a01ff 19 0a0101ff 00 09 0aff 20 0a010101", "", ""), "withdraw 10.1.240.0/20 10.1.1.128/25 0.0.0.0/0 10.128.0.0/9 10.1.1.1/32"},
	{"path identifiers in one family", addPath, update("00000007 08 0a", attr("800f", "000201"+prefix6), ""), "withdraw 10.0.0.0/8#7; withdraw 2001:db8::/32"},
	{"End-of-RIB IPv4", external, update("", "", ""), "end-of-rib ipv4-unicast"},
	{"End-of-RIB IPv6", external, update("", attr("900f", "000201"), ""), "end-of-rib ipv6-unicast"},
	{"End-of-RIB not negotiated", only6, update("", "", ""), ""},
	{"End-of-RIB unsupported", external, update("", attr("800f", "000180"), ""), ""},
	{"empty MP_UNREACH_NLRI in company", external, with(attr("800f", "000201")), announced4},
	{"attributes alone", external, update("", mandatory, ""), ""},
	{"any order", external, update("", attr("c008", "fbf40001")+nextHop+attr("8004", "00000005")+path+origin, prefix4), announced4 + " med=5 community=64500:1"},
	{"needless long length", external, with(attr("9004", "00000005")), announced4 + " med=5"},
	{"meaningless flags", external, with(attr("af04", "00000005")), announced4 + " med=5"},
	{"unknown attributes", external, with(attr("e063", "beef") + attr("80c8", "")), announced4 + " attr=99:e0:beef attr=200:80:"},
	{"internal attributes from outside", external, with(attr("4005", "000000c8") + attr("8009", "c0000207") + attr("800a", "c0000208")), announced4 + " localpref=200 originator=192.0.2.7 cluster=192.0.2.8"},

	{"IPv4 not negotiated", only6, update("08 0a", mandatory+reach6, prefix4), announced6 + "; ignore-routes 10.0.0.0/8 203.0.113.0/24: ipv4-unicast was not negotiated"},
	{"IPv6 not negotiated", only4, with(reach6 + attr("8004", "")), withdrawn4 + "MULTI_EXIT_DISC has length 0, want 4; ignore-routes 2001:db8::/32: ipv6-unicast was not negotiated"},
	{"unsupported family", external, withReach("000102 04 c0000201 00" + prefix4), "ignore-routes: AFI 1 SAFI 2 is not supported"},

	{"short message", external, update("", "", "")[:22], "reset 1/2 0017"},
	{"no message", external, nil, "reset 1/2 "},
	{"marker", external, patched(with(""), 3, 0), "reset 1/1 "},
	{"type", external, patched(with(""), 18, 4), "reset 1/3 04"},
	{"3b withdrawn length", external, patched(with(""), 19, 1), "reset 3/1 "},
	{"3b attribute length", external, patched(with(""), 21, 1), "reset 3/1 "},
	{"3c optional bit", external, update("", "c001 01 00"+path+nextHop, prefix4), withdrawn4 + "ORIGIN has flags 0xc0, want 0x40"},
	{"3c transitive bit", external, with(attr("8008", "fbf40001")), withdrawn4 + "COMMUNITIES has flags 0x80, want 0xc0"},
	{"3c AGGREGATOR", external, with(attr("4007", "0000fbfe c0000209")), withdrawn4 + "AGGREGATOR has flags…"},
	{"3c unknown well-known", external, with(attr("4063", "")), withdrawn4 + "attribute 99 is unrecognised but flagged well-known"},
	{"3d ORIGIN", external, update("", path+nextHop, prefix4), withdrawn4 + "ORIGIN is missing"},
	{"3d AS_PATH", external, update("", reach6+origin, ""), withdrawn6 + "AS_PATH is missing"},
	{"3d NEXT_HOP", external, update("", origin+path, prefix4), withdrawn4 + "NEXT_HOP is missing"},
	{"3d withdraws all families", external, update("", origin+path+reach6, prefix4), "withdraw 203.0.113.0/24; withdraw 2001:db8::/32; treat-as-withdraw 203.0.113.0/24 2001:db8::/32: NEXT_HOP is missing"},
	{"3g MP_REACH_NLRI", external, with(reach6 + reach6), "reset 3/1 "},
	{"3g MP_UNREACH_NLRI", external, with("800f03000201 800f03000201"), "reset 3/1 "},
	{"3g first counts", external, with("4001 01 09"), discarded + "ORIGIN appears twice"},
	{"3g malformed first", external, with("4006 01 00 4006 00"), discarded + "ATOMIC_AGGREGATE has length 1, want 0"},
	{"3h withdraw beats discard", external, with("4006 01 00 c008 00"), withdrawn4 + "COMMUNITIES…"},
	{"3h reset beats withdraw", external, update("08 0a", mandatory+"c008 00", prefix4+"21"), "reset 3/10 "},
	{"3i withdrawn too long", external, update("21 0a00000000", "", ""), "reset 3/10 "},
	{"3i withdrawn cut", external, update("18 0a00", "", ""), "reset 3/10 "},
	{"4 overrun", external, with("c008 08 fbf40001"), withdrawn4 + "COMMUNITIES overruns the attribute list"},
	{"4 one byte left", external, with("c0"), withdrawn4 + "the last attribute overruns…"},
	{"4 three bytes left", external, with("d008 00"), withdrawn4 + "COMMUNITIES overruns…"},
	{"4 after MP_REACH_NLRI", external, update("", reach6+origin+path+"c008", ""), withdrawn6 + "COMMUNITIES overruns…"},
	{"4 swallows MP_REACH_NLRI", external, update("", origin+path+"c008 ff"+reach6, ""), "reset 3/1 "},
	{"4 in MP_UNREACH_NLRI", external, with("800f 09 000201"), "reset 3/1 "},
	{"5.2 withdraw without routes", external, update("08 0a", "4001 01 03", ""), "reset 3/6 40010103"},
	{"5.2 empty MP_REACH_NLRI", external, update("", attr("800e", "000201 10"+global6+"00")+"4002 01 02", ""), "reset 3/11 "},
	{"5.2 discard without routes", external, update("08 0a", "4006 01 00", ""), "withdraw 10.0.0.0/8; attribute-discard: ATOMIC_AGGREGATE…"},
	{"5.3 NLRI cut", external, update("", mandatory, "18 cb00"), "reset 3/10 "},
	{"5.3 path identifier alone", addPath, update("", mandatory, "00000001"), "reset 3/10 "},
	{"5.3 IPv6 too long", external, withReach("000201 10" + global6 + "00 81" + global6 + "00"), "reset 3/9 800e…"},
	{"5.3 IPv6 cut", external, update("", attr("800f", "000201 20 2001"), ""), "reset 3/9 800f06000201202001"},
	{"5.3 flags", external, update("", attr("c00f", "000201"+prefix6), ""), "reset 3/9 c00f…"},
	{"5.3 short MP_UNREACH_NLRI", external, update("", attr("800f", "0002"), ""), "reset 3/9 800f020002"},
	{"5.3 short MP_REACH_NLRI", external, withReach("000201"), "reset 3/9 800e03000201"},
	{"7.1 length", external, update("", "4001 00"+path+nextHop, prefix4), withdrawn4 + "ORIGIN has length 0, want 1"},
	{"7.1 value", external, update("", "4001 01 03"+path+nextHop, prefix4), withdrawn4 + "ORIGIN has the undefined value 3"},
	{"7.2 empty", internal, withPath(""), announcedWithPath("")},
	{"7.2 type 0", internal, withPath("0001 0000fbfe"), withdrawn4 + "AS_PATH has a segment of the unknown type 0"},
	{"7.2 type 5", internal, withPath("0501 0000fbfe"), withdrawn4 + "AS_PATH has a segment of the unknown type 5"},
	{"7.2 overrun", external, withPath("0202 0000fbfe"), withdrawn4 + "AS_PATH has a segment that overruns it"},
	{"7.2 underrun", external, withPath("0201 0000fbfe 02"), withdrawn4 + "AS_PATH ends in a stray byte"},
	{"7.2 empty segment", external, withPath("0200"), withdrawn4 + "AS_PATH has an empty segment"},
	{"7.3 empty", external, withHop(""), withdrawn4 + "NEXT_HOP has length 0, want 4"},
	{"7.3 IPv6", extended, withHop(global6), withdrawn4 + "NEXT_HOP has length 16, want 4"},
	{"7.4", external, with(attr("8004", "05")), withdrawn4 + "MULTI_EXIT_DISC has length 1, want 4"},
	{"7.5 external", external, with(attr("4005", "05")), discarded + "LOCAL_PREF has length 1, want 4"},
	{"7.5 external flags", external, with(attr("c005", "00000005")), discarded + "LOCAL_PREF has flags…"},
	{"7.5 internal", internal, with(attr("4005", "05")), withdrawn4 + "LOCAL_PREF…"},
	{"7.6", external, with(attr("4006", "00")), discarded + "ATOMIC_AGGREGATE…"},
	{"7.7 four-octet", external, with(attr("c007", "fbfe c0000209")), discarded + "AGGREGATOR has length 6, want 8"},
	{"7.7 two-octet", twoOctet, withOldPath("0201 fbfe", attr("c007", "0000fbfe c0000209")), discarded + "AGGREGATOR has length 8, want 6"},
	{"7.8 empty", external, with(attr("c008", "")), withdrawn4 + "COMMUNITIES has length 0, want a non-zero multiple of 4"},
	{"7.8 length", external, with(attr("c008", "fbf4000100")), withdrawn4 + "COMMUNITIES…"},
	{"7.9 external", external, with(attr("8009", "01")), discarded + "ORIGINATOR_ID…"},
	{"7.9 internal", internal, with(attr("8009", "01")), withdrawn4 + "ORIGINATOR_ID…"},
	{"7.10 external", external, with(attr("800a", "")), discarded + "CLUSTER_LIST…"},
	{"7.10 internal", internal, with(attr("800a", "0102")), withdrawn4 + "CLUSTER_LIST…"},
	{"7.11 four bytes for IPv6", external, withReach("000201 04 c0000201 00" + prefix6), "reset 3/9 …"},
	{"7.11 no next hop", external, withReach("000201 00 00" + prefix6), "reset 3/9 …"},
	{"7.11 no reserved octet", external, withReach("000201 10" + global6), "reset 3/9 …"},
	{"7.11 RFC 8950 not negotiated", external, withReach("000101 10" + global6 + "00" + prefix4), "reset 3/9 …"},
	{"7.14 length", external, with(attr("c010", "00020001")), withdrawn4 + "EXTENDED_COMMUNITIES…"},
	{"7.14 unknown type", external, with(attr("c010", "7777000000000001")), announced4 + " ext=0x7777000000000001"},
	{"7.15 length", external, with(attr("c019", global6)), withdrawn4 + "IPV6_EXTENDED_COMMUNITIES…"},
	{"7.15 good", external, with(attr("c019", "0002"+global6+"0001")), announced4 + " attr=25:c0:0002" + global6 + "0001"},
	{"7.16 good", external, with(attr("c080", "0000fbfe"+origin)), announced4 + " attr=128:c0:0000fbfe40010100"},
	{"7.16 short", external, with(attr("c080", "00")), withdrawn4 + "ATTR_SET has length 1, want at least 4"},
	{"7.16 multiprotocol", external, with(attr("c080", "0000fbfe"+reach6)), withdrawn4 + "ATTR_SET holds MP_REACH_NLRI"},
	{"7.16 malformed inside", external, with(attr("c080", "0000fbfe 40010107")), withdrawn4 + "ATTR_SET holds ORIGIN, which has the undefined value 7"},
	{"7.16 overrun inside", external, with(attr("c080", "0000fbfe 400102")), withdrawn4 + "ATTR_SET holds an attribute that overruns it"},
	{"7.16 deepest", external, with(nestedAttrSets(4)), announced4 + " attr=128…"},
	{"7.16 too deep", external, with(nestedAttrSets(5)), withdrawn4 + "ATTR_SET holds ATTR_SET…"},
	{"RFC 8092", external, with(attr("c020", "0000fbf4 00000001")), withdrawn4 + "LARGE_COMMUNITY…"},
	{"RFC 9234", external, with(attr("c023", "fbf4")), withdrawn4 + "OTC has length 2, want 4"},

	{"RFC 7607 AS_PATH", external, withPath("0202 0000fbfe 00000000"), withdrawn4 + "AS_PATH holds AS 0"},
	{"RFC 7607 two-octet", twoOctet, withPath("0202 fbfe 0000"), withdrawn4 + "AS_PATH holds AS 0"},
	{"RFC 7607 AGGREGATOR", external, with(attr("c007", "00000000 c0000209")), discarded + "AGGREGATOR holds AS 0"},
	{"RFC 7607 AS4_PATH", twoOctet, withOldPath("0201 fbfe", attr("c011", "0201 00000000")), discarded + "AS4_PATH holds AS 0"},
	{"RFC 5065 outsider", external, withPath("0301 0000fde9"), withdrawn4 + "AS_PATH has a confederation segment…"},
	{"RFC 5065 member", member, withPath("0301 0000fde9"), announcedWithPath("(65001)")},
	{"RFC 5065 member without segment", member, with(""), withdrawn4 + "AS_PATH does not start with…"},
	{"RFC 5065 member with empty path", member, withPath(""), withdrawn4 + "AS_PATH does not start with…"},

	{"next hop zero", external, withHop("00000000"), withdrawn4 + "next hop 0.0.0.0 is not a host address"},
	{"next hop multicast", external, withHop("e0000001"), withdrawn4 + "next hop 224.0.0.1…"},
	{"next hop class E", external, withHop("ffffffff"), withdrawn4 + "next hop 255.255.255.255…"},
	{"next hop loopback", external, withHop("7f000002"), "announce 203.0.113.0/24 path=64510 nexthop=127.0.0.2"},
	{"next hop IPv6 zero", external, withReach("000201 20" + zero6 + zero6 + "00" + prefix6), withdrawn6 + "next hop :: …"},
	{"next hop link-local only", external, withReach("000201 20" + zero6 + local6 + "00" + prefix6), strings.Replace(announced6, "nexthop=2001:db8::1", "nexthop=::,fe80::1", 1)},
	{"next hop IPv6 multicast", external, withReach("000201 10 ff02" + global6[4:] + "00" + prefix6), withdrawn6 + "next hop ff02:…"},
	{"next hop mapped zero", external, withReach("000201 10" + zero6[:20] + "ffff00000000 00" + prefix6), withdrawn6 + "next hop ::ffff:0.0.0.0…"},
	{"next hop link-local", external, withReach("000201 20" + global6 + local6 + "00" + prefix6), announced6 + ",fe80::1"},
	{"next hop padded", external, withReach("000201 20" + global6 + zero6 + "00" + prefix6), announced6},
	{"unused NEXT_HOP", external, update("", reach6+origin+path+attr("4003", "00000000"), ""), announced6},
	{"IPv4 in MP_REACH_NLRI", external, withReach("000101 04 c0000201 00" + prefix4), announced4},
	{"RFC 8950", extended, withReach("000101 10" + global6 + "00" + prefix4), "announce 203.0.113.0/24 path=64510 nexthop=2001:db8::1"},

	{"RFC 6793 from a new speaker", external, with(attr("c011", "0201 00011170")), discarded + "AS4_PATH comes from a four-octet peer"},
	{"RFC 6793 widened", twoOctet, withOldPath("0201 fbfe", attr("c007", "fbfe c0000209")), announced4 + " aggregator=64510:192.0.2.9"},
	{"RFC 6793 merged", twoOctet, withOldPath("0203 0001 5ba0 0003", attr("c011", "0202 00011170 00000003")), announcedWithPath("1,70000,3")},
	{"RFC 6793 sets count one", twoOctet, withOldPath("0102 0001 0002 0201 5ba0 0101 5ba0", attr("c011", "0201 00011170 0102 00011171 00011172")), announcedWithPath("{1,2},70000,{70001,70002}")},
	{"RFC 6793 AS4_PATH longer", twoOctet, withOldPath("0201 5ba0", attr("c011", "0202 00011170 00000003")), announcedWithPath("23456")},
	{"RFC 6793 confederation", twoOctet, withOldPath("0301 fde9 0201 5ba0", attr("c011", "0301 0000fdea 0201 00011170")), announcedWithPath("(65001),70000")},
	{"RFC 6793 new aggregator", twoOctet, withOldPath("0201 5ba0", attr("c007", "5ba0 c0000209")+attr("c011", "0201 00011170")+attr("c012", "00011170 c0000208")), announcedWithPath("70000") + " aggregator=70000:192.0.2.8"},
	{"RFC 6793 old aggregator", twoOctet, withOldPath("0201 5ba0", attr("c007", "0001 c0000209")+attr("c011", "0201 00011170")+attr("c012", "00011170 c0000208")), announcedWithPath("23456") + " aggregator=1:192.0.2.9"},
	{"RFC 6793 malformed AS4_PATH", twoOctet, withOldPath("0201 fbfe", attr("c011", "0202 00011170")), discarded + "AS4_PATH has a segment that overruns it"},
	{"RFC 6793 malformed AS4_AGGREGATOR", twoOctet, withOldPath("0201 fbfe", attr("c012", "00")), discarded + "AS4_AGGREGATOR has length 1, want 8"},

	{"lenient", lenient, update("", origin+attr("4002", "0301 0000fde9 0201 00000000")+attr("4003", "00000000"), prefix4), "announce 203.0.113.0/24 path=(65001),0"},
	{"lenient IPv6", lenient, withReach("000201 10" + zero6 + "00" + prefix6), "announce 2001:db8::/32 path=64510 nexthop=::"},
	{"lenient is not blind", lenient, with(attr("8004", "05")), withdrawn4 + "MULTI_EXIT_DISC…"},
}

func describeRoutes(routes []NLRI) (text string) {
	for _, r := range routes {
		text += " " + r.Prefix.String()
		if r.PathID != 0 {
			text += fmt.Sprint("#", r.PathID)
		}
	}
	return text
}

func describe(b *Batch, err error) string {
	var lines []string
	for _, u := range b.Updates {
		line := u.Kind.String() + describeRoutes(u.Routes)
		if u.Kind == EndOfRIB {
			line += " " + u.Family.String()
		} else if u.Attrs != nil {
			line += " " + u.Attrs.String()
		}
		lines = append(lines, line)
	}
	for _, f := range b.Faults {
		lines = append(lines, fmt.Sprintf("%s%s: %s", f.Action, describeRoutes(f.Routes), f.Reason))
	}
	if reset, ok := errors.AsType[*ResetError](err); ok {
		lines = append(lines, fmt.Sprintf("reset %d/%d %x", reset.Code, reset.Subcode, reset.Data))
	}
	return strings.Join(lines, "; ")
}

func TestScan(t *testing.T) {
	for _, c := range scanCases {
		t.Run(c.name, func(t *testing.T) {
			var batch Batch
			message := bytes.Clone(c.message)
			err := c.scanner.Scan(message, &batch)
			clear(message) // the batch must hold copies
			got := describe(&batch, err)
			if start, open := strings.CutSuffix(c.want, "…"); got != c.want && (!open || !strings.HasPrefix(got, start)) {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
			if err != nil && (batch.Size() != 0 || batch.Messages != 0) {
				t.Errorf("a reset left %d bytes and %d messages in the batch", batch.Size(), batch.Messages)
			}
			for _, f := range batch.Faults {
				if !bytes.Equal(f.Message, c.message) {
					t.Errorf("the fault holds %x, want the message", f.Message)
				}
			}
			for _, u := range batch.Updates {
				if u.Kind == Announce {
					checkCanonical(t, u.Attrs)
				}
			}
		})
	}
}

func TestBatchSurvivesGrowthAndResets(t *testing.T) {
	var batch Batch
	for range 1000 {
		if err := external.Scan(with(""), &batch); err != nil {
			t.Fatal(err)
		}
		if external.Scan(update("08 0a", mandatory, "08 0b 21"), &batch) == nil {
			t.Fatal("a /33 passed")
		}
	}
	if got := describe(&batch, nil) + "; "; got != strings.Repeat(announced4+"; ", 1000) || batch.Messages != 1000 {
		t.Errorf("%d messages: %.200s", batch.Messages, got)
	}
}

func TestPathTooLongOnceWidened(t *testing.T) {
	segment := "02ff" + strings.Repeat("fbfe", 255)
	var batch Batch
	err := twoOctet.Scan(update("", origin+attr("5002", strings.Repeat(segment, 65))+nextHop, prefix4), &batch)
	if got := describe(&batch, err); got != withdrawn4+"AS_PATH passes 65,535 bytes with four-octet AS numbers" {
		t.Errorf("got %.200s", got)
	}
}

func TestATwoOctetRouteThatOutgrowsEveryMessageIsWithdrawn(t *testing.T) {
	// 60 segments of 255 numbers take 30 KB on this session, and 61 KB in any view.
	path := strings.Repeat("02ff"+strings.Repeat("fbfe", 255), 60)
	for padding, want := range map[int]UpdateKind{4000: Announce, 5000: Withdraw} {
		var b Batch
		s := Scanner{Families: AllFamilies, TwoOctetAS: true}
		if err := s.Scan(update("", origin+attr("5002", path)+nextHop+attr("d0c8", strings.Repeat("00", padding)), prefix4), &b); err != nil {
			t.Fatal(err)
		}
		if got := b.Updates[0].Kind; got != want {
			t.Errorf("with %d more bytes: got %v, want %v; faults: %v", padding, got, want, b.Faults)
		}
	}
}
