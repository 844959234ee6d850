package config

import (
	"net/netip"
	"regexp"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// The built-in policies.
const (
	AcceptAll = "accept-all"
	RejectAll = "reject-all"
)

// A Chain runs its policies' rules in order, and its end rejects. Nil means
// that no chain is configured.
type Chain []*Policy

// Names lists the chain's policies.
func (c Chain) Names() []string {
	names := make([]string, len(c))
	for i, p := range c {
		names[i] = p.Name
	}
	return names
}

// Policy is a named list of rules.
type Policy struct {
	Name  string
	Rules []Rule
}

// A Rule applies Set to the routes that match, then takes its Action.
type Rule struct {
	Name   string // may be empty
	Match  Match
	Set    Set
	Action Action
}

// Action is how a rule ends.
type Action uint8

// The actions.
const (
	Continue Action = iota
	Accept
	Reject
)

var actionNames = []string{"continue", "accept", "reject"}

func (a Action) String() string { return actionNames[a] }

// A Match holds when all its fields do. A nil or zero field always holds; a
// list holds when any of its members does.
type Match struct {
	Prefix     *PrefixSet // written in the rule itself
	PrefixSets []*PrefixSet
	Families   route.Families

	OriginAS     []*ASSet
	NeighborAS   []*ASSet
	PathContains []*ASSet
	PathLength   []Range          // as the decision process counts it
	PathPatterns []*regexp.Regexp // over the path as route.ASPath.AppendText writes it

	Communities []CommunityPattern
	NextHop     []netip.Prefix
	RPKI        []route.Validity
	ASPA        []route.ASPAState
	From, To    *Selector

	Not []Match // holds when none of these does
}

// Set is a rule's changes. Communities are replaced, then removed, then added.
type Set struct {
	ReplaceCommunities *Communities // in place of all three kinds
	RemoveCommunities  []CommunityPattern
	AddCommunities     Communities
	MED                *uint32
	RemoveMED          bool
	LocalPref          *uint32
	Prepend            Prepend
	NextHop            [route.NumFamilies]netip.Addr // for the routes of each family
	NextHopSelf        bool
}

// Prepend puts an AS number in front of the path.
type Prepend struct {
	ASN      uint32 // ours unless the rule names another; 0 with Leftmost
	Leftmost bool   // repeat the first AS of the path
	Times    int    // 0: nothing is prepended
}

// Range is the numbers from Min to Max, both included.
type Range struct{ Min, Max uint32 }

func only(n uint32) Range { return Range{n, n} }

// Contains reports whether n is in the range.
func (r Range) Contains(n uint32) bool { return r.Min <= n && n <= r.Max }

// A Selector picks the peers that any of its fields names. Nil picks all.
type Selector struct {
	Addresses []netip.Addr
	ASNs      []uint32
	Groups    []string
	Labels    []string
	Local     bool // routes originated here, which have the zero address
}

// Covers reports whether the selector picks the peer.
func (s *Selector) Covers(p *Peer) bool { return s.Picks(p.Address, p.ASN, p.Group, p.Labels) }

// Picks is Covers for a caller that holds a peer's facts but no Peer.
func (s *Selector) Picks(address netip.Addr, asn uint32, group string, labels []string) bool {
	if s == nil {
		return true
	}
	if !address.IsValid() {
		return s.Local
	}
	if slices.Contains(s.Addresses, address) || slices.Contains(s.ASNs, asn) || slices.Contains(s.Groups, group) {
		return true
	}
	for _, label := range labels {
		if slices.Contains(s.Labels, label) {
			return true
		}
	}
	return false
}

// An Assertion says that its peers are never sent a route that matches Never.
type Assertion struct {
	Name  string
	Peers *Selector // nil: all
	Never Match
}
