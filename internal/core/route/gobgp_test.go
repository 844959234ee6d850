package route

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
)

func decodeWithGoBGP(s *Scanner, message []byte) (body *bgp.BGPUpdate, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("GoBGP panicked: %v", cause)
		}
	}()
	option := &bgp.MarshallingOption{AddPath: map[bgp.RouteFamily]bgp.BGPAddPathMode{}}
	for f := range s.AddPath.All() {
		option.AddPath[bgp.AfiSafiToRouteFamily(f.AFI(), SAFIUnicast)] = bgp.BGP_ADD_PATH_BOTH
	}
	parsed, err := bgp.ParseBGPMessage(bytes.Clone(message), option)
	if err != nil {
		return nil, err
	}
	return parsed.Body.(*bgp.BGPUpdate), nil
}

func routesFromGoBGP[P bgp.AddrPrefixInterface](dst []NLRI, prefixes []P) []NLRI {
	for _, p := range prefixes {
		r := NLRI{PathID: p.PathIdentifier()}
		switch p := bgp.AddrPrefixInterface(p).(type) {
		case *bgp.IPAddrPrefix:
			r.Prefix = PrefixFrom(netip.PrefixFrom(netip.AddrFrom4([4]byte(p.Prefix.To4())), int(p.Length)))
		case *bgp.IPv6AddrPrefix:
			r.Prefix = PrefixFrom(netip.PrefixFrom(netip.AddrFrom16([16]byte(p.Prefix)), int(p.Length)))
		default:
			continue
		}
		dst = append(dst, r)
	}
	return dst
}

// checkAgainstGoBGP compares the updates from a message without faults with
// what GoBGP reads in it. GoBGP looks into attributes that are opaque here, so
// on arbitrary input it may refuse a message; mustDecode forbids that.
func checkAgainstGoBGP(t testing.TB, s *Scanner, message []byte, updates []Update, mustDecode bool) {
	t.Helper()
	body, err := decodeWithGoBGP(s, message)
	if err != nil {
		if mustDecode {
			t.Fatalf("GoBGP refuses %x: %v", message, err)
		}
		return
	}
	var got [2][]NLRI
	want := [2][]NLRI{Announce: routesFromGoBGP(nil, body.NLRI), Withdraw: routesFromGoBGP(nil, body.WithdrawnRoutes)}
	var hops []netip.Addr // of each announcement
	for _, attr := range body.PathAttributes {
		switch attr := attr.(type) {
		case *bgp.PathAttributeNextHop:
			if hop, _ := netip.AddrFromSlice(attr.Value); len(body.NLRI) > 0 {
				hops = slices.Insert(hops, 0, hop)
			}
		case *bgp.PathAttributeMpReachNLRI:
			hop, _ := netip.AddrFromSlice(attr.Nexthop)
			hops, want[Announce] = append(hops, hop), routesFromGoBGP(want[Announce], attr.Value)
		case *bgp.PathAttributeMpUnreachNLRI:
			want[Withdraw] = routesFromGoBGP(want[Withdraw], attr.Value)
		}
	}
	for _, u := range updates {
		if u.Kind != EndOfRIB {
			got[u.Kind] = append(got[u.Kind], u.Routes...)
		}
		if u.Kind != Announce {
			continue
		}
		if u.Attrs.NextHop() != hops[0] {
			t.Fatalf("%x: next hop %s, GoBGP reads %s", message, u.Attrs.NextHop(), hops[0])
		}
		hops = hops[1:]
		for _, attr := range body.PathAttributes {
			if ours, theirs := bothReadings(s, u.Attrs, attr); ours != theirs {
				t.Fatalf("%x: %s is %s, GoBGP reads %s", message, attr.GetType(), ours, theirs)
			}
		}
	}
	if !slices.Equal(got[Announce], want[Announce]) || !slices.Equal(got[Withdraw], want[Withdraw]) {
		t.Fatalf("%x: routes %v, GoBGP reads %v", message, got, want)
	}
}

func bothReadings(s *Scanner, a Attrs, attr bgp.PathAttributeInterface) (ours, theirs string) {
	d := a.Decode()
	switch attr := attr.(type) {
	case *bgp.PathAttributeOrigin:
		return fmt.Sprint(a.Origin()), fmt.Sprint(attr.Value)
	case *bgp.PathAttributeAsPath:
		var numbers []uint32
		length := 0
		for _, segment := range attr.Value {
			numbers, length = append(numbers, segment.GetAS()...), length+segment.ASLen()
			if _, narrow := segment.(*bgp.AsPathParam); narrow != s.TwoOctetAS {
				return "", "" // GoBGP guesses the width of AS numbers, here wrongly
			}
		}
		if s.TwoOctetAS { // merging AS4_PATH keeps the length alone
			return fmt.Sprint(a.ASPath().Length()), fmt.Sprint(length)
		}
		return fmt.Sprint(slices.Collect(a.ASPath().All()), a.ASPath().Length()), fmt.Sprint(numbers, length)
	case *bgp.PathAttributeMultiExitDisc:
		return fmt.Sprint(*d.MED), fmt.Sprint(attr.Value)
	case *bgp.PathAttributeLocalPref:
		return fmt.Sprint(*d.LocalPref), fmt.Sprint(attr.Value)
	case *bgp.PathAttributeAggregator:
		if s.TwoOctetAS && attr.Value.AS == ASTrans {
			return "", ""
		}
		return fmt.Sprint(d.Aggregator.ASN, d.Aggregator.Address), fmt.Sprint(attr.Value.AS, attr.Value.Address)
	case *bgp.PathAttributeCommunities:
		numbers := texts(a.Communities(), func(c Community) string { return fmt.Sprint(uint32(c)) })
		return fmt.Sprint(numbers), fmt.Sprint(attr.Value)
	case *bgp.PathAttributeLargeCommunities:
		return fmt.Sprint(d.LargeCommunities), fmt.Sprint(attr.Values)
	case *bgp.PathAttributeExtendedCommunities:
		return fmt.Sprint(len(d.ExtCommunities)), fmt.Sprint(len(attr.Value))
	case *bgp.PathAttributeOriginatorId:
		return d.OriginatorID, attr.Value.String()
	case *bgp.PathAttributeClusterList:
		return fmt.Sprint(d.ClusterList), fmt.Sprint(attr.Value)
	case *bgp.PathAttributeUnknown:
		return hex.EncodeToString(a.value(AttrType(attr.Type))), hex.EncodeToString(attr.Value)
	}
	return "", ""
}

func TestScanWhatGoBGPWrites(t *testing.T) {
	message, err := bgp.NewBGPUpdateMessage(
		[]*bgp.IPAddrPrefix{bgp.NewIPAddrPrefix(8, "10.0.0.0")},
		[]bgp.PathAttributeInterface{
			bgp.NewPathAttributeLargeCommunities([]*bgp.LargeCommunity{bgp.NewLargeCommunity(70000, 1, 2)}),
			bgp.NewPathAttributeExtendedCommunities([]bgp.ExtendedCommunityInterface{
				bgp.NewTwoOctetAsSpecificExtended(bgp.EC_SUBTYPE_ROUTE_TARGET, 64500, 100000, true),
				bgp.NewFourOctetAsSpecificExtended(bgp.EC_SUBTYPE_ROUTE_ORIGIN, 70000, 2, true),
				bgp.NewIPv4AddressSpecificExtended(bgp.EC_SUBTYPE_ROUTE_TARGET, "192.0.2.1", 3, true),
			}),
			bgp.NewPathAttributeOrigin(OriginIncomplete),
			bgp.NewPathAttributeAsPath([]bgp.AsPathParamInterface{bgp.NewAs4PathParam(2, []uint32{1, 70000}), bgp.NewAs4PathParam(1, []uint32{2, 3})}),
			bgp.NewPathAttributeMpReachNLRI("2001:db8::1", []bgp.AddrPrefixInterface{bgp.NewIPv6AddrPrefix(33, "2001:db8:8000::")}),
		}, nil).Serialize()
	if err != nil {
		t.Fatal(err)
	}
	const want = "withdraw 10.0.0.0/8; announce 2001:db8:8000::/33 path=1,70000,{2,3} nexthop=2001:db8::1 origin=incomplete " +
		"ext=rt:64500:100000,ro:70000:2,rt:192.0.2.1:3 large=70000:1:2"
	if got := describe(&Batch{Updates: scanBack(t, &external, message)}, nil); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
