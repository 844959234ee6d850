package api

import (
	"encoding/binary"
	"errors"
	"hash/fnv"
	"net/netip"
	"slices"

	gobgp "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/apiutil"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/anypb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func familyToGobgp(f route.Family) *gobgp.Family {
	return &gobgp.Family{Afi: gobgp.Family_Afi(f.AFI()), Safi: gobgp.Family_Safi(f.SAFI())}
}

func parseGobgpFamily(family *gobgp.Family) (route.Family, error) {
	for f := range route.AllFamilies.All() {
		if family.GetAfi() == gobgp.Family_Afi(f.AFI()) && family.GetSafi() == gobgp.Family_Safi(f.SAFI()) {
			return f, nil
		}
	}
	return 0, unsupported("only IPv4 and IPv6 unicast are carried, not %s %s", family.GetAfi(), family.GetSafi())
}

// pathForms says in which forms a path's prefix and attributes are wanted.
type pathForms struct{ messages, binaryNLRI, binaryAttributes bool }

func (g *gobgpService) pathToGobgp(r speaker.Route, forms pathForms) (*gobgp.Path, error) {
	family := route.PrefixFrom(r.Prefix).Family
	path := &gobgp.Path{
		Family: familyToGobgp(family), Identifier: r.PathID, LocalIdentifier: r.PathID, IsWithdraw: len(r.Attrs) == 0,
		Best: r.Best, Stale: r.Stale, Filtered: r.RejectedBy != "", NeighborIp: addressText(r.Source),
		Age: timestamppb.Now(), Validation: &gobgp.Validation{State: validityCodes[r.Validity].gobgp},
	}
	if !r.Time.IsZero() {
		path.Age = timestamppb.New(r.Time)
	}
	if source := g.native.transactions.Config().Peer(r.Source); source != nil {
		path.SourceAsn, path.IsFromExternal = source.ASN, source.Type.External()
	}
	var nlri bgp.AddrPrefixInterface = bgp.NewIPAddrPrefix(uint8(r.Prefix.Bits()), r.Prefix.Addr().String())
	if r.Prefix.Addr().Is6() {
		nlri = bgp.NewIPv6AddrPrefix(uint8(r.Prefix.Bits()), r.Prefix.Addr().String())
	}
	wireNLRI := append([]byte{byte(r.Prefix.Bits())}, r.Prefix.Addr().AsSlice()[:(r.Prefix.Bits()+7)/8]...)
	attributes := wireAttributes(r.Attrs, family, wireNLRI)
	if forms.binaryNLRI {
		path.NlriBinary = wireNLRI
	}
	if forms.binaryAttributes {
		path.PattrsBinary = each(attributes, attributeBytes)
	}
	if !forms.messages {
		return path, nil
	}
	for _, attribute := range attributes {
		packed := packAttribute(attribute)
		if packed == nil { // the bytes are still there to see
			packed, _ = anypb.New(&gobgp.UnknownAttribute{Flags: uint32(attribute.Flags), Type: uint32(attribute.Type), Value: attribute.Value})
		}
		path.Pattrs = append(path.Pattrs, packed)
	}
	var err error
	path.Nlri, err = apiutil.MarshalNLRI(nlri)
	return path, err
}

// wireAttributes lists the attributes as an UPDATE would have them.
func wireAttributes(a route.Attrs, family route.Family, nlri []byte) []route.Attribute {
	if len(a) == 0 {
		return nil
	}
	list := slices.Collect(a.All())
	hop := append(a.NextHop().AsSlice(), a.LinkLocal().AsSlice()...)
	if family == route.IPv4 && len(hop) == 4 {
		return append(list, route.Attribute{Flags: route.FlagTransitive, Type: route.AttrNextHop, Value: hop})
	}
	reach := slices.Concat([]byte{0, byte(family.AFI()), family.SAFI(), byte(len(hop))}, hop, []byte{0}, nlri)
	return append(list, route.Attribute{Flags: route.FlagOptional, Type: route.AttrMPReach, Value: reach})
}

func attributeBytes(a route.Attribute) []byte {
	header := []byte{byte(a.Flags), byte(a.Type), byte(len(a.Value))}
	if len(a.Value) > 0xFF {
		header = binary.BigEndian.AppendUint16([]byte{byte(a.Flags) | byte(bgp.BGP_ATTR_FLAG_EXTENDED_LENGTH), byte(a.Type)}, uint16(len(a.Value)))
	}
	return append(header, a.Value...)
}

// packAttribute returns nil for an attribute that GoBGP cannot read. An attribute that we
// pass on unchecked could crash GoBGP's decoders, so it is not given to them.
func packAttribute(a route.Attribute) (packed *anypb.Any) {
	defer func() { _ = recover() }()
	wire := attributeBytes(a)
	decoded, err := bgp.GetPathAttribute(wire)
	if !a.Type.Known() || err != nil || decoded.DecodeFromBytes(wire) != nil {
		return nil
	}
	if list, err := apiutil.MarshalPathAttributes([]bgp.PathAttributeInterface{decoded}); err == nil && len(list) == 1 {
		return list[0]
	}
	return nil
}

// parseGobgpPath reads a path to add or, without attributes, to delete.
func parseGobgpPath(path *gobgp.Path, withAttributes bool) (r speaker.Origination, err error) {
	defer func() {
		if recover() != nil {
			err = invalid("the path is malformed")
		}
	}()
	family, err := parseGobgpFamily(path.GetFamily())
	if err != nil {
		return r, err
	}
	nlri, err := apiutil.GetNativeNlri(path)
	if err != nil {
		return r, invalid("the path's prefix: %v", err)
	}
	r.Prefix, err = parsePrefix(nlri.String())
	if err != nil {
		return r, err
	}
	if route.PrefixFrom(r.Prefix).Family != family {
		return r, invalid("%s is not in the family %s", r.Prefix, family)
	}
	// GoBGP keeps a path for each source, as when a dump of many peers is injected.
	r.PathID = path.GetIdentifier()
	if path.GetSourceAsn() != 0 {
		source := fnv.New32a()
		_, _ = source.Write(binary.BigEndian.AppendUint32([]byte(path.GetSourceId()), path.GetSourceAsn()))
		r.PathID += source.Sum32()
	}
	if withAttributes {
		r.Attrs, err = parseGobgpAttributes(path, family)
		if err != nil {
			return r, invalid("%s: %v", r.Prefix, err)
		}
	}
	return r, nil
}

// parseGobgpAttributes converts a path's attributes, and checks them with the scanner that
// checks those from peers.
func parseGobgpAttributes(path *gobgp.Path, family route.Family) (route.Attrs, error) {
	attributes, err := apiutil.GetNativePathAttributes(path)
	if err != nil {
		return nil, err
	}
	var block []byte
	var nextHop, linkLocal netip.Addr
	hasPath := false
	for _, attribute := range attributes {
		switch a := attribute.(type) {
		case *bgp.PathAttributeNextHop:
			if !nextHop.IsValid() {
				nextHop, _ = netip.AddrFromSlice(a.Value)
			}
		case *bgp.PathAttributeMpReachNLRI:
			nextHop, _ = netip.AddrFromSlice(a.Nexthop)
			linkLocal, _ = netip.AddrFromSlice(a.LinkLocalNexthop)
		default:
			wire, err := attribute.Serialize()
			if err != nil {
				return nil, err
			}
			block, hasPath = append(block, wire...), hasPath || attribute.GetType() == bgp.BGP_ATTR_TYPE_AS_PATH
		}
	}
	if !hasPath {
		block = append(block, attributeBytes(route.Attribute{Flags: route.FlagTransitive, Type: route.AttrASPath})...)
	}
	nextHop = nextHop.Unmap()
	if nextHop.IsUnspecified() {
		nextHop = netip.Addr{}
	}
	nextHop, err = parseNextHop(addressText(nextHop), family)
	if err != nil {
		return nil, errors.New(status.Convert(err).Message())
	}
	scanner := route.Scanner{Lenient: true}
	attrs, err := scanner.ScanBlock(nil, family, block, nextHop)
	switch {
	case err != nil:
		return nil, err
	case attrs.ASPath().Contains(0):
		return nil, errors.New("AS 0 may not be in a path (RFC 7607)")
	case !linkLocal.IsLinkLocalUnicast() || !nextHop.Is6():
		return attrs, nil
	}
	var editor route.Editor
	editor.Reset(attrs)
	editor.SetNextHop(nextHop, linkLocal)
	return editor.Attrs(), nil
}
