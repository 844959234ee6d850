package route

// Action is the response to a fault that does not end the session.
type Action uint8

// The actions of RFC 7606 §2, and one for a family not negotiated.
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
	scope    scope
	word     string // its name in a configuration, if it is optional
}

// A scope says how far an attribute is meant to travel.
type scope uint8

const (
	interDomain  scope = iota
	singleDomain       // for one operator's network, or for other address families
	retired            // deprecated or reserved by IANA
	wireOnly           // part of the encoding, and never of an Attrs
)

// rules is RFC 7606 §7, with RFC 6793 §6 (AS4_PATH and
// AS4_AGGREGATOR), RFC 8092 §6 (large communities) and RFC 9234
// §5 (OTC). A fault inside MP_REACH_NLRI or MP_UNREACH_NLRI hides which
// routes are meant, so it resets the session instead. An unrecognised attribute
// flagged well-known withdraws its routes, like any other conflict of flags.
//
// The table has every type of IANA's "BGP Path Attributes" registry. We do not
// check the values of those without a category.
var rules = [256]rule{
	AttrOrigin:             {name: "ORIGIN", category: FlagTransitive, size: 1, action: TreatAsWithdraw},
	AttrASPath:             {name: "AS_PATH", category: FlagTransitive, variable: true, action: TreatAsWithdraw},
	AttrNextHop:            {name: "NEXT_HOP", category: FlagTransitive, size: 4, action: TreatAsWithdraw},
	AttrMED:                {name: "MULTI_EXIT_DISC", word: "med", category: FlagOptional, size: 4, action: TreatAsWithdraw},
	AttrLocalPref:          {name: "LOCAL_PREF", category: FlagTransitive, size: 4, internal: true, action: TreatAsWithdraw},
	AttrAtomicAggregate:    {name: "ATOMIC_AGGREGATE", category: FlagTransitive, action: DiscardAttribute},
	AttrAggregator:         {name: "AGGREGATOR", word: "aggregator", category: optionalTransitive, size: 8, action: DiscardAttribute},
	AttrCommunities:        {name: "COMMUNITIES", word: "communities", category: optionalTransitive, unit: 4, action: TreatAsWithdraw},
	AttrOriginatorID:       {name: "ORIGINATOR_ID", word: "originator-id", category: FlagOptional, size: 4, internal: true, action: TreatAsWithdraw},
	AttrClusterList:        {name: "CLUSTER_LIST", word: "cluster-list", category: FlagOptional, unit: 4, internal: true, action: TreatAsWithdraw},
	AttrMPReach:            {name: "MP_REACH_NLRI", scope: wireOnly, category: FlagOptional, variable: true},
	AttrMPUnreach:          {name: "MP_UNREACH_NLRI", scope: wireOnly, category: FlagOptional, variable: true},
	AttrExtCommunities:     {name: "EXTENDED_COMMUNITIES", word: "extended-communities", category: optionalTransitive, unit: 8, action: TreatAsWithdraw},
	AttrAS4Path:            {name: "AS4_PATH", scope: wireOnly, category: optionalTransitive, unit: 2, action: DiscardAttribute},
	AttrAS4Aggregator:      {name: "AS4_AGGREGATOR", scope: wireOnly, category: optionalTransitive, size: 8, action: DiscardAttribute},
	AttrIPv6ExtCommunities: {name: "IPV6_EXTENDED_COMMUNITIES", word: "ipv6-extended-communities", category: optionalTransitive, unit: 20, action: TreatAsWithdraw},
	AttrLargeCommunities:   {name: "LARGE_COMMUNITY", word: "large-communities", category: optionalTransitive, unit: 12, action: TreatAsWithdraw},
	AttrOTC:                {name: "OTC", word: "otc", category: optionalTransitive, size: 4, action: TreatAsWithdraw},
	AttrSet:                {name: "ATTR_SET", word: "attr-set", scope: singleDomain, category: optionalTransitive, variable: true, action: TreatAsWithdraw},

	34: {word: "community-container"},

	22: {word: "pmsi-tunnel", scope: singleDomain},             // RFC 6514
	23: {word: "tunnel-encapsulation", scope: singleDomain},    // RFC 9012
	24: {word: "traffic-engineering", scope: singleDomain},     // RFC 5543
	26: {word: "aigp", scope: singleDomain},                    // RFC 7311
	27: {word: "pe-distinguisher-labels", scope: singleDomain}, // RFC 6514
	29: {word: "bgp-ls", scope: singleDomain},                  // RFC 9552
	33: {word: "bgpsec-path", scope: singleDomain},             // RFC 8205; it needs a capability that we never offer
	36: {word: "d-path", scope: singleDomain},
	37: {word: "sfp", scope: singleDomain},               // RFC 9015
	38: {word: "bfd-discriminator", scope: singleDomain}, // RFC 9026
	39: {word: "nhc", scope: singleDomain},
	40: {word: "prefix-sid", scope: singleDomain}, // RFC 8669
	41: {word: "bier", scope: singleDomain},       // RFC 9793
	42: {word: "edge-metadata", scope: singleDomain},

	11: {word: "dpa", scope: retired},        // RFC 6938
	12: {word: "advertiser", scope: retired}, // RFC 6938
	13: {word: "rcid-path", scope: retired},  // RFC 6938
	19: {word: "safi-specific", scope: retired},
	20: {word: "connector", scope: retired}, // RFC 6037
	21: {word: "as-pathlimit", scope: retired},
	28: {word: "entropy-label", scope: retired}, // RFC 7447
	// Reserved, or deprecated by RFC 8093 because routers gave them meanings of their own.
	0: {scope: retired}, 30: {scope: retired}, 31: {scope: retired}, 129: {scope: retired},
	241: {scope: retired}, 242: {scope: retired}, 243: {scope: retired}, 255: {scope: retired},
}

func (r *rule) allowsLength(n int) bool {
	if r.unit != 0 {
		return n != 0 && uint32(n)%uint32(r.unit) == 0
	}
	return r.variable || n == int(r.size)
}
