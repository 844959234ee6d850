package speaker

import "github.com/ribglass/ribglass/internal/core/route"

type (
	// A View is one of the five views.
	View = route.View
	// Views is a set of views.
	Views = route.Views
	// A Family is an address family.
	Family = route.Family
	// Families is a set of address families.
	Families = route.Families
	// Validity is the result of origin validation (RFC 6811).
	Validity = route.Validity
	// ASPAState is the result of verifying an AS path against ASPA records.
	ASPAState = route.ASPAState
	// Attrs are a route's path attributes, as wire bytes.
	Attrs = route.Attrs
	// A Prefix is an IP prefix, as the tables and a Config hold it.
	Prefix = route.Prefix
)

// The five views.
const (
	AdjInPre   = route.AdjInPre
	AdjInPost  = route.AdjInPost
	LocRIB     = route.LocRIB
	AdjOutPre  = route.AdjOutPre
	AdjOutPost = route.AdjOutPost
)

// The address families, which also index [Counts].
const (
	IPv4 = route.IPv4
	IPv6 = route.IPv6
)

// The results of origin validation.
const (
	Unchecked = route.Unchecked // RPKI is off
	NotFound  = route.NotFound
	Valid     = route.Valid
	Invalid   = route.Invalid
)

// The results of ASPA verification, which also index [PeerStatus].ASPA.
const (
	ASPAUnchecked = route.ASPAUnchecked // RPKI is off, or the route is not from another AS
	ASPAUnknown   = route.ASPAUnknown
	ASPAValid     = route.ASPAValid
	ASPAInvalid   = route.ASPAInvalid
)

// What the methods of [Attrs] take and return.
type (
	DecodedAttrs     = route.Decoded
	AttrSummary      = route.Summary
	ASPath           = route.ASPath
	Aggregator       = route.Aggregator
	AttrFlags        = route.AttrFlags
	AttrKind         = route.AttrKind
	AttrKinds        = route.AttrKinds
	AttrType         = route.AttrType
	Attribute        = route.Attribute
	ClusterList      = route.ClusterList
	Communities      = route.Communities
	Community        = route.Community
	ExtCommunities   = route.ExtCommunities
	ExtCommunity     = route.ExtCommunity
	LargeCommunities = route.LargeCommunities
	LargeCommunity   = route.LargeCommunity
	NextHopScope     = route.NextHopScope
	RawAttribute     = route.RawAttribute
	Segment          = route.Segment
	SegmentType      = route.SegmentType
	SummaryFlags     = route.SummaryFlags
)

// ParseAttrs makes the attributes of an Origination from words, all optional, such as
// "nexthop=192.0.2.1 path=64510,64511 med=5 community=64500:1,no-export large=64500:1:2".
func ParseAttrs(text string) (Attrs, error) { return route.ParseAttrs(text) }
