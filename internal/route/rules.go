package route

// Action is the response to a fault that does not end the session.
type Action uint8

// The actions of RFC 7606 section 2, and one for a family not negotiated.
const (
	TreatAsWithdraw Action = iota + 1
	DiscardAttribute
	IgnoreRoutes
)

func (a Action) String() string {
	return [...]string{"none", "treat-as-withdraw", "attribute-discard", "ignore-routes"}[a]
}

// rule says what a well-formed attribute looks like, and what a malformed one
// costs.
type rule struct {
	name     string
	category AttrFlags // the Optional and Transitive bits; zero if unrecognised
	size     uint8     // the exact length, where unit is zero
	unit     uint8     // the length is a non-zero multiple of this
	variable bool      // any length: the value has a structure of its own
	internal bool      // from an external peer a fault only discards it
	action   Action
}

// rules is RFC 7606 section 7, with RFC 6793 section 6 (AS4_PATH and
// AS4_AGGREGATOR), RFC 8092 section 6 (large communities) and RFC 9234
// section 5 (OTC). A fault inside MP_REACH_NLRI or MP_UNREACH_NLRI hides which
// routes are meant, so it resets the session instead. An unrecognised attribute
// flagged well-known withdraws its routes, like any other conflict of flags.
var rules = [256]rule{
	AttrOrigin:             {name: "ORIGIN", category: FlagTransitive, size: 1, action: TreatAsWithdraw},
	AttrASPath:             {name: "AS_PATH", category: FlagTransitive, variable: true, action: TreatAsWithdraw},
	AttrNextHop:            {name: "NEXT_HOP", category: FlagTransitive, size: 4, action: TreatAsWithdraw},
	AttrMED:                {name: "MULTI_EXIT_DISC", category: FlagOptional, size: 4, action: TreatAsWithdraw},
	AttrLocalPref:          {name: "LOCAL_PREF", category: FlagTransitive, size: 4, internal: true, action: TreatAsWithdraw},
	AttrAtomicAggregate:    {name: "ATOMIC_AGGREGATE", category: FlagTransitive, action: DiscardAttribute},
	AttrAggregator:         {name: "AGGREGATOR", category: optionalTransitive, size: 8, action: DiscardAttribute},
	AttrCommunities:        {name: "COMMUNITIES", category: optionalTransitive, unit: 4, action: TreatAsWithdraw},
	AttrOriginatorID:       {name: "ORIGINATOR_ID", category: FlagOptional, size: 4, internal: true, action: TreatAsWithdraw},
	AttrClusterList:        {name: "CLUSTER_LIST", category: FlagOptional, unit: 4, internal: true, action: TreatAsWithdraw},
	AttrMPReach:            {name: "MP_REACH_NLRI", category: FlagOptional, variable: true},
	AttrMPUnreach:          {name: "MP_UNREACH_NLRI", category: FlagOptional, variable: true},
	AttrExtCommunities:     {name: "EXTENDED_COMMUNITIES", category: optionalTransitive, unit: 8, action: TreatAsWithdraw},
	AttrAS4Path:            {name: "AS4_PATH", category: optionalTransitive, unit: 2, action: DiscardAttribute},
	AttrAS4Aggregator:      {name: "AS4_AGGREGATOR", category: optionalTransitive, size: 8, action: DiscardAttribute},
	AttrIPv6ExtCommunities: {name: "IPV6_EXTENDED_COMMUNITIES", category: optionalTransitive, unit: 20, action: TreatAsWithdraw},
	AttrLargeCommunities:   {name: "LARGE_COMMUNITY", category: optionalTransitive, unit: 12, action: TreatAsWithdraw},
	AttrOTC:                {name: "OTC", category: optionalTransitive, size: 4, action: TreatAsWithdraw},
	AttrSet:                {name: "ATTR_SET", category: optionalTransitive, variable: true, action: TreatAsWithdraw},
}

func (r *rule) allowsLength(n int) bool {
	if r.unit != 0 {
		return n != 0 && uint32(n)%uint32(r.unit) == 0
	}
	return r.variable || n == int(r.size)
}
