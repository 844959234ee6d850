package api

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	gobgp "github.com/osrg/gobgp/v3/api"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func each[From, To any](from []From, convert func(From) To) []To {
	to := make([]To, len(from))
	for i, item := range from {
		to[i] = convert(item)
	}
	return to
}

// validText replaces invalid UTF-8, which a string field may not hold. One invalid byte
// from one peer would otherwise fail a whole reply.
func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

func addressText(address netip.Addr) string {
	if !address.IsValid() {
		return ""
	}
	return address.String()
}

func timeToProto(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}

var protoFamilies = [route.NumFamilies]pb.Family{
	route.IPv4: pb.Family_FAMILY_IPV4_UNICAST,
	route.IPv6: pb.Family_FAMILY_IPV6_UNICAST,
}

// validityCodes gives each validation state's value in our API and in GoBGP's.
var validityCodes = [route.NumValidities]struct {
	native pb.Validity
	gobgp  gobgp.Validation_State
}{
	route.Unchecked: {pb.Validity_VALIDITY_UNSPECIFIED, gobgp.Validation_STATE_NONE},
	route.NotFound:  {pb.Validity_VALIDITY_NOT_FOUND, gobgp.Validation_STATE_NOT_FOUND},
	route.Valid:     {pb.Validity_VALIDITY_VALID, gobgp.Validation_STATE_VALID},
	route.Invalid:   {pb.Validity_VALIDITY_INVALID, gobgp.Validation_STATE_INVALID},
}

var protoASPAStates = [route.NumASPAStates]pb.AspaState{
	route.ASPAUnknown: pb.AspaState_ASPA_STATE_UNKNOWN,
	route.ASPAValid:   pb.AspaState_ASPA_STATE_VALID,
	route.ASPAInvalid: pb.AspaState_ASPA_STATE_INVALID,
}

func familyToProto(f route.Family) pb.Family { return protoFamilies[f] }

func familiesToProto(families route.Families) []pb.Family {
	var list []pb.Family
	for f := range families.All() {
		list = append(list, familyToProto(f))
	}
	return list
}

func routeToProto(r speaker.Route) *pb.Route {
	return &pb.Route{
		Prefix: r.Prefix.String(), PathId: r.PathID, Peer: addressText(r.Peer), Source: addressText(r.Source),
		Attributes: attributesToProto(r.Attrs), Validity: validityCodes[r.Validity].native, Aspa: protoASPAStates[r.ASPA],
		Best: r.Best, Stale: r.Stale, Damped: r.Damped, Time: timeToProto(r.Time),
		RejectedBy: validText(r.RejectedBy), Reason: r.Reason,
	}
}

func attributesToProto(a route.Attrs) *pb.Attributes {
	if len(a) == 0 {
		return nil
	}
	out := &pb.Attributes{NextHop: addressText(a.NextHop()), LinkLocalNextHop: addressText(a.LinkLocal())}
	for attribute := range a.All() {
		switch attribute.Type {
		case route.AttrOrigin:
			out.Origin = pb.Origin(a.Origin()) + 1
		case route.AttrASPath:
			out.AsPath = a.ASPath().String()
		case route.AttrMED:
			out.Med = optional(a.MED())
		case route.AttrLocalPref:
			out.LocalPref = optional(a.LocalPref())
		case route.AttrOTC:
			out.OnlyToCustomer = optional(a.OTC())
		case route.AttrCommunities:
			out.Communities = texts(a.Communities().Len(), a.Communities().At)
		case route.AttrLargeCommunities:
			out.LargeCommunities = texts(a.LargeCommunities().Len(), a.LargeCommunities().At)
		case route.AttrExtCommunities:
			out.ExtendedCommunities = texts(a.ExtCommunities().Len(), a.ExtCommunities().At)
		default:
			out.Others = append(out.Others, &pb.RawAttribute{
				Flags: uint32(attribute.Flags), Type: uint32(attribute.Type), Value: append([]byte{}, attribute.Value...),
			})
		}
	}
	return out
}

func optional(value uint32, present bool) *uint32 {
	if !present {
		return nil
	}
	return &value
}

func texts[T fmt.Stringer](n int, at func(int) T) []string {
	list := make([]string, n)
	for i := range list {
		list[i] = at(i).String()
	}
	return list
}
