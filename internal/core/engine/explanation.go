package engine

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/route"
)

// An Explanation follows every path of one prefix through the five views.
type Explanation struct {
	Prefix     netip.Prefix
	Peer       netip.Addr  // the target that was asked about; zero if none
	Candidates []Candidate // best first, then by preference, rejected ones last
	Deliveries []Delivery  // one for Peer, or else one for each configured peer
}

// A Candidate is one path of the prefix.
type Candidate struct {
	Route    Route         // as it stands in adj-in-pre
	Import   Verdict       // its way into adj-in-post
	Decision string        // the step it won or lost on, such as "shorter AS path"; empty if it took no part
	ASPA     *aspa.Finding // why Route has its ASPA state; nil if it is unchecked

	// With a Peer only.
	Offered bool     // it is in that peer's adj-out-pre
	Export  *Verdict // what export to that peer makes of it; nil if import rejected it
	Sent    bool     // it is in that peer's adj-out-post
}

// A Verdict is what import or export made of a path.
type Verdict struct {
	Accepted bool
	Rule     string      // the rule, community or built-in check that decided
	Reason   uint32      // n of the Euro-IX community RS:1101:n, or 0
	Steps    []Step      // the rules that matched, in order
	Attrs    route.Attrs // the result; nil unless accepted
}

// A Step is one rule that matched a path.
type Step struct {
	Rule    string
	Changes []string // what it set, in words
}

// A Delivery says whether one peer is sent the prefix.
type Delivery struct {
	Peer    netip.Addr
	Sources []netip.Addr // whose paths it is sent (zero: ours); empty if none
	Rule    string       // what let the first of them through, or why there is none
}
