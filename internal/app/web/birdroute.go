package web

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// birdwatcher and Bird's Eye both turn BIRD's text into JSON. This is what they share.

// Their clients learn our verdicts from the communities RS:function:n. We add this function
// to those of Euro-IX.
const functionNotExported = 1102

var (
	birdValidities = [route.NumValidities]uint32{route.Valid: 1, route.NotFound: 2, route.Unchecked: 3, route.Invalid: 4}
	birdOrigins    = [...]string{route.OriginIGP: "IGP", route.OriginEGP: "EGP", route.OriginIncomplete: "Incomplete"}
	birdChannels   = [route.NumFamilies]string{route.IPv4: "ipv4", route.IPv6: "ipv6"}
)

func birdState(peer *speaker.PeerStatus) string {
	switch {
	case peer.Session != nil:
		return "up"
	case peer.Disabled:
		return "down"
	}
	return "start"
}

type birdRoute struct {
	Network      netip.Prefix `json:"network"`
	FromProtocol string       `json:"from_protocol"`
	Gateway      netip.Addr   `json:"gateway"`
	LearntFrom   netip.Addr   `json:"learnt_from"`
	Interface    string       `json:"interface"`
	Metric       int          `json:"metric"`
	Primary      bool         `json:"primary"`
	Age          string       `json:"age"`
	Type         [2]string    `json:"type"`
	RejectedBy   string       `json:"rejected_by,omitempty"`
}

func birdRouteOf(r *speaker.Route) birdRoute {
	return birdRoute{Network: r.Prefix, FromProtocol: "local", Metric: 100, Primary: r.Best, Type: [2]string{"BGP", "univ"}, RejectedBy: r.RejectedBy}
}

type birdAttrs struct {
	Origin           string      `json:"origin"`
	ASPath           []string    `json:"as_path"`
	NextHop          netip.Addr  `json:"next_hop"`
	LocalPref        uint32      `json:"local_pref,string"`
	Communities      [][2]uint16 `json:"communities"`
	LargeCommunities [][3]uint32 `json:"large_communities"`
}

func (b *birdAttrs) fill(attrs route.Attrs) {
	summary := attrs.Summary()
	*b = birdAttrs{
		Origin: birdOrigins[summary.Origin], NextHop: attrs.NextHop(), LocalPref: summary.LocalPref,
		ASPath: emptied(b.ASPath), Communities: emptied(b.Communities), LargeCommunities: emptied(b.LargeCommunities),
	}
	for asn := range attrs.ASPath().All() {
		b.ASPath = append(b.ASPath, decimal(asn))
	}
	for list, i := attrs.Communities(), 0; i < list.Len(); i++ {
		b.Communities = append(b.Communities, [2]uint16{uint16(list.At(i) >> 16), uint16(list.At(i))})
	}
	for list, i := attrs.LargeCommunities(), 0; i < list.Len(); i++ {
		c := list.At(i)
		b.LargeCommunities = append(b.LargeCommunities, [3]uint32{c.Global, c.Local1, c.Local2})
	}
}

// annotate gives a route our verdicts as communities, in place of any that a peer has set.
func (b *birdAttrs) annotate(asn uint32, view route.View, r *speaker.Route) {
	large := slices.DeleteFunc(b.LargeCommunities, func(c [3]uint32) bool {
		return c[0] == asn && (c[1] == route.FunctionRPKI || c[1] == route.FunctionReason || c[1] == functionNotExported)
	})
	switch {
	case r.RejectedBy == "":
	case view == route.AdjInPre:
		// IXP Manager knows a rejected route by this community alone, so reason 0 gets one too.
		large = append(large, [3]uint32{asn, route.FunctionReason, r.Reason})
	default:
		large = append(large, [3]uint32{asn, functionNotExported, whyNotExported(r.RejectedBy)})
	}
	b.LargeCommunities = append(large, [3]uint32{asn, route.FunctionRPKI, birdValidities[r.Validity]})
}

// The n of RS:1102:n. Operators have these numbers in their alice.conf.
const (
	notToThisPeer uint32 = iota + 1
	byExportPolicy
	notToAnyPeer
	byNoExport
	byNoAdvertise
	byOnlyToCustomer
	byPathLength
	byNextHop
	byLongLivedStale
	bySize
	byAttribute
	byRoundTripTime
)

var refusalReasons = map[string]uint32{
	adjribout.NoExport.String():        byNoExport,
	adjribout.NoAdvertise.String():     byNoAdvertise,
	adjribout.OnlyToCustomer.String():  byOnlyToCustomer,
	adjribout.PathTooLong.String():     byPathLength,
	adjribout.NoNextHop.String():       byNextHop,
	adjribout.NonHostNextHop.String():  byNextHop,
	adjribout.LoopbackNextHop.String(): byNextHop,
	adjribout.OffLinkNextHop.String():  byNextHop,
	adjribout.StrippedNextHop.String(): byNextHop,
	adjribout.PeersOwnNextHop.String(): byNextHop,
	adjribout.NoLongLived.String():     byLongLivedStale,
	adjribout.TooLarge.String():        bySize,
	adjribout.BannedAttribute.String(): byAttribute,
}

// whyNotExported classifies a route's RejectedBy, which may have details after a colon.
func whyNotExported(rejectedBy string) uint32 {
	cause, details, _ := strings.Cut(rejectedBy, ": ")
	switch byCommunity := strings.HasPrefix(cause, "community "); {
	case byCommunity && strings.HasSuffix(details, " to any peer"):
		return notToAnyPeer
	case byCommunity && strings.Contains(details, "round-trip time"):
		return byRoundTripTime
	case byCommunity:
		return notToThisPeer
	case refusalReasons[cause] != 0:
		return refusalReasons[cause]
	}
	return byExportPolicy
}

func decimal(n uint32) string { return strconv.FormatUint(uint64(n), 10) }

// emptied returns an empty list that reuses the memory of list. It is never null in JSON.
func emptied[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list[:0]
}
