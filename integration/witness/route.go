package witness

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
)

// A Route is a route in a form that any router's output can be brought to, so
// that two accounts of it compare with ==. An absent attribute is "". Lists
// are separated by spaces, and communities are sorted, as routers reorder them.
type Route struct {
	Prefix      string
	PathID      uint32 `json:",omitempty"`
	Origin      string // igp, egp or incomplete
	Path        string // "1 2 {3 4}"
	NextHop     string
	LinkLocal   string `json:",omitempty"`
	MED         string `json:",omitempty"`
	LocalPref   string `json:",omitempty"`
	Communities string `json:",omitempty"` // "64500:1"
	Large       string `json:",omitempty"` // "64500:1:2"
	Extended    string `json:",omitempty"` // "rt:64500:1", or any other kind as "0x4300000000000000"
	OTC         string `json:",omitempty"`
	Other       string `json:",omitempty"` // every other attribute, as "type=hex"
}

// Origins names the values of ORIGIN.
var Origins = [...]string{"igp", "egp", "incomplete"}

const attrOnlyToCustomer = 35 // RFC 9234

// List writes communities as a Route holds them.
func List(items []string) string {
	return strings.Join(slices.Sorted(slices.Values(items)), " ")
}

// Community writes a standard community as a Route holds it.
func Community(value uint32) string { return fmt.Sprintf("%d:%d", value>>16, value&0xffff) }

// Segment writes one segment of an AS path as a Route holds it.
func Segment(set bool, asns []uint32) string {
	text := strings.Trim(fmt.Sprint(asns), "[]")
	if set {
		return "{" + text + "}"
	}
	return text
}

// Describe gives a route with these attributes, and no prefix yet.
func Describe(attributes []bgp.PathAttributeInterface) (Route, error) {
	var r Route
	var path, as4Path, standard, large, extended, other []string
	for _, attribute := range attributes {
		switch a := attribute.(type) {
		case *bgp.PathAttributeOrigin:
			if int(a.Value) >= len(Origins) {
				return r, fmt.Errorf("ORIGIN is %d", a.Value)
			}
			r.Origin = Origins[a.Value]
		case *bgp.PathAttributeAsPath:
			for _, segment := range a.Value {
				path = appendHops(path, segment)
			}
		case *bgp.PathAttributeAs4Path:
			for _, segment := range a.Value {
				as4Path = appendHops(as4Path, segment)
			}
		case *bgp.PathAttributeAggregator:
			other = append(other, fmt.Sprintf("%d=%08x%x", a.GetType(), a.Value.AS, a.Value.Address.AsSlice())) // in four octets
		case *bgp.PathAttributeNextHop:
			r.NextHop = a.Value.String()
		case *bgp.PathAttributeMpReachNLRI:
			r.NextHop = a.Nexthop.String()
			if a.LinkLocalNexthop.IsValid() {
				r.LinkLocal = a.LinkLocalNexthop.String()
			}
		case *bgp.PathAttributeMpUnreachNLRI:
		case *bgp.PathAttributeMultiExitDisc:
			r.MED = fmt.Sprint(a.Value)
		case *bgp.PathAttributeLocalPref:
			r.LocalPref = fmt.Sprint(a.Value)
		case *bgp.PathAttributeCommunities:
			for _, c := range a.Value {
				standard = append(standard, Community(c))
			}
		case *bgp.PathAttributeLargeCommunities:
			for _, c := range a.Values {
				large = append(large, c.String())
			}
		case *bgp.PathAttributeExtendedCommunities:
			for _, c := range a.Value {
				text, err := extendedCommunity(c)
				if err != nil {
					return r, err
				}
				extended = append(extended, text)
			}
		default:
			value, err := attributeValue(a)
			if err != nil {
				return r, err
			}
			if a.GetType() == attrOnlyToCustomer && len(value) == 4 {
				r.OTC = fmt.Sprint(binary.BigEndian.Uint32(value))
			} else {
				other = append(other, fmt.Sprintf("%d=%x", trueType(a), value))
			}
		}
	}
	if leading := len(path) - len(as4Path); leading >= 0 {
		path = append(path[:leading], as4Path...) // RFC 6793 §4.2.3
	}
	r.Path = strings.Join(path, " ")
	r.Communities, r.Large, r.Extended, r.Other = List(standard), List(large), List(extended), List(other)
	return r, nil
}

// appendHops appends what counts in the length of a path: each AS of a sequence, or a whole set.
func appendHops(hops []string, segment bgp.AsPathParamInterface) []string {
	set := segment.GetType() == bgp.BGP_ASPATH_ATTR_TYPE_SET
	if set {
		return append(hops, Segment(set, segment.GetAS()))
	}
	return append(hops, strings.Fields(Segment(set, segment.GetAS()))...)
}

func extendedCommunity(c bgp.ExtendedCommunityInterface) (string, error) {
	if _, subtype := c.GetTypes(); subtype != bgp.EC_SUBTYPE_ROUTE_TARGET {
		wire, err := c.Serialize()
		return fmt.Sprintf("%#x", wire), err
	}
	if wide, ok := c.(*bgp.FourOctetAsSpecificExtended); ok {
		return fmt.Sprintf("rt:%d:%d", wide.AS, wide.LocalAdmin), nil
	}
	return "rt:" + c.String(), nil
}

func attributeValue(a bgp.PathAttributeInterface) ([]byte, error) {
	wire, err := a.Serialize()
	if err != nil {
		return nil, err
	}
	if bgp.BGPAttrFlag(wire[0])&bgp.BGP_ATTR_FLAG_EXTENDED_LENGTH != 0 {
		return wire[4:], nil
	}
	return wire[3:], nil
}
