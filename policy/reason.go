package policy

import (
	"github.com/ribglass/ribglass/internal/core/route"
)

// The Euro-IX reasons for which a route is rejected.
const (
	reasonPrefixTooLong uint32 = iota + 1
	reasonPrefixTooShort
	reasonBogon
	reasonBogonAS
	reasonPathTooLong
	reasonPathTooShort
	reasonFirstAS
	reasonNextHop
	reasonIRRPrefix
	reasonIRROrigin
	reasonPrefixNotInOrigin
	reasonRPKIUnknown
	reasonRPKIInvalid
	reasonTransitFree
	reasonTooManyCommunities
)

// meanings holds the words for each function and n.
var meanings = map[uint32]map[uint32]string{
	route.FunctionRPKI: {1: "RPKI valid", 2: "RPKI unknown", 3: "RPKI not checked", 4: "RPKI invalid"},
	route.FunctionReason: {
		reasonPrefixTooLong:      "prefix too long",
		reasonPrefixTooShort:     "prefix too short",
		reasonBogon:              "bogon or blocked prefix",
		reasonBogonAS:            "bogon AS, blocked AS or AS_SET in the path",
		reasonPathTooLong:        "AS path too long",
		reasonPathTooShort:       "AS path too short",
		reasonFirstAS:            "first AS is not the peer's",
		reasonNextHop:            "next hop is not the peer's",
		reasonIRRPrefix:          "prefix not in the member's IRR set",
		reasonIRROrigin:          "origin AS not in the member's IRR set",
		reasonPrefixNotInOrigin:  "prefix not registered for its origin AS",
		reasonRPKIUnknown:        "RPKI unknown",
		reasonRPKIInvalid:        "RPKI invalid",
		reasonTransitFree:        "transit-free AS in the path",
		reasonTooManyCommunities: "too many communities",
	},
}

// WithReason returns a rejected route's attributes for display. It removes any RS:1101:n
// community that the peer set, and adds one for a reason other than 0. It never writes to
// a.
func (s *Set) WithReason(a route.Attrs, reason uint32) route.Attrs {
	return WithReason(s.cfg.ASN, a, reason)
}

// WithReason is [Set.WithReason] for a route server with some AS number.
func WithReason(asn uint32, a route.Attrs, reason uint32) route.Attrs {
	var editor route.Editor
	editor.Reset(a)
	editor.RemoveLargeCommunities(func(c route.LargeCommunity) bool { return c.Global == asn && c.Local1 == route.FunctionReason })
	if reason != 0 {
		editor.AddLargeCommunity(route.LargeCommunity{Global: asn, Local1: route.FunctionReason, Local2: reason})
	}
	if editor.Overflowed() {
		return a
	}
	return editor.Attrs()
}
