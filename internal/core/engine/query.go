package engine

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A Query selects routes. Apart from View, a field's zero value selects all.
type Query struct {
	View route.View
	// Rejected keeps only what the next stage refused: with AdjInPre the
	// routes that import rejected, with AdjOutPre those that export rejected.
	// The former are shown, and matched, with their Euro-IX reason community.
	Rejected   bool
	RejectedBy string     // as in a Route
	Peer       netip.Addr // whose view; in Loc-RIB, the peer that the path came from
	Families   route.Families

	Prefix netip.Prefix
	Match  PrefixMatch

	// A route must carry every community listed.
	Communities      []route.Community
	LargeCommunities []route.LargeCommunity
	ExtCommunities   []route.ExtCommunity
	OriginAS         uint32

	// A route must meet every search listed.
	Paths             []PathSearch
	CommunitySearches []CommunitySearch
	NextHop           netip.Prefix // holds the global or the link-local next hop
	// A route must have one of the states listed.
	RPKI []route.Validity
	ASPA []route.ASPAState
}

// PrefixMatch says how a Query's prefix is compared.
type PrefixMatch uint8

// The ways to compare a prefix.
const (
	MatchExact        PrefixMatch = iota
	MatchLongest                  // the longest selected prefix that covers it, or is it
	MatchMoreSpecific             // the prefix and all that it covers
)

// A Route is one entry of a view. Its receiver may keep it: Attrs is a copy,
// which the routes of one listing may share.
type Route struct {
	Prefix   netip.Prefix
	PathID   uint32
	Peer     netip.Addr // whose view it is in; zero in Loc-RIB
	Source   netip.Addr // the peer it was learned from; zero if originated here
	Attrs    route.Attrs
	Validity route.Validity
	ASPA     route.ASPAState // of the path as it was received, in every view

	Best, Stale, Damped bool
	Time                time.Time // when its source announced it

	// RejectedBy names the rule or check that keeps a route of AdjInPre or
	// AdjOutPre out of the next view. It is empty for one that passed.
	RejectedBy string
	Reason     uint32 // n of the Euro-IX community RS:1101:n, or 0
}

// An Origination is a route that the speaker announces as its own.
type Origination struct {
	Prefix netip.Prefix
	PathID uint32      // tells several originated paths of one prefix apart
	Attrs  route.Attrs // a next hop of all zeros stands for our address on each session
}

// Direction says which side of a session a soft reset repeats.
type Direction uint8

// The sides of a session.
const (
	In  Direction = 1 << iota // ask the peer for its routes again
	Out                       // send ours again
)
