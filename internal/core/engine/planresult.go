package engine

import "net/netip"

// A Plan is what a configuration would change in the live tables.
type Plan struct {
	Peers      []PeerPlan // only those for which something changes
	LocRIB     Difference
	Bounces    []Bounce
	Violations []Violation // those that the change would add or make worse
}

// A PeerPlan is what a configuration would change for one peer.
type PeerPlan struct {
	Peer           netip.Addr
	Added, Removed bool
	Reset          bool       // its BGP session must restart
	Accepted       Difference // in adj-in-post
	Sent           Difference // in adj-out-post
}

// A Difference counts the routes by which two states of a view differ.
type Difference struct {
	Gained, Lost, Changed Sample
}

// A Sample is a number of routes, with the prefixes of a few.
type Sample struct {
	Count    uint64
	Prefixes []netip.Prefix
}

// A Bounce is a Peer Down, Peer Up and fresh dump on one station's stream.
type Bounce struct {
	Station string
	Peer    netip.Addr // zero: Loc-RIB
}

// A Violation is an assertion that the routes sent to one peer break.
type Violation struct {
	Assertion string
	Peer      netip.Addr
	Routes    Sample
}
