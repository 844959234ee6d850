package rib

import "github.com/ribglass/ribglass/internal/core/route"

// A PathID names one source's route to a prefix. It is also the path identifier
// that ADD-PATH peers are sent.
type PathID uint32

// An Outcome says whether a route is in adj-in-post, or why not.
type Outcome uint8

// The outcomes of import.
const (
	Accepted       Outcome = iota
	Rejected               // by policy, the attribute lists or a check of the next hop
	Leaked                 // RFC 9234 §5
	ZeroAS                 // RFC 7607
	OwnNextHop             // RFC 4271 §6.3
	PathTooLong            // max-as-path
	Held                   // by max-prefixes or the license, until there is room
	ASLoop                 // RFC 4271 §9.1.2
	ConfedLoop             // RFC 5065 §4
	OriginatorLoop         // RFC 4456 §8
	ClusterLoop            // RFC 4456 §8
	numOutcomes

	// PathFiltered is Rejected, by the member filters' max-path-length. It has no place of
	// its own in Counts.Outcomes, whose length is in the released API.
	PathFiltered = numOutcomes
)

func (o Outcome) isLoop() bool { return o >= ASLoop && o <= ClusterLoop }

type pathFlags uint8

const (
	isDamped pathFlags = 0x80 >> iota
	isLongLived

	validityMask pathFlags = 3
	aspaShift              = 2
	aspaMask     pathFlags = 3 << aspaShift
)

// A Path is a route in adj-in-pre and, if Post is set, in adj-in-post. It says
// nothing of its prefix, so the routes of one UPDATE share it; it never changes.
type Path struct {
	Pre, Post AttrID
	// RemoteID is the path identifier that the source gave it, or 0.
	RemoteID           uint32
	received, accepted Stamp // when Pre and Post last changed
	Source             SourceID
	generation         uint16 // behind its source's when the route is stale
	Outcome            Outcome
	flags              pathFlags
}

// Entered returns when the route last changed in an Adj-RIB-In view, in microseconds since
// the epoch.
func (p *Path) Entered(view route.View) int64 {
	if view == route.AdjInPost {
		return p.accepted.Micros()
	}
	return p.received.Micros()
}

// noteChange dates the views that new attributes change, and returns them.
func (p *Path) noteChange(pre, post AttrID, now Stamp) (views route.Views) {
	if p.Post != post {
		views, p.accepted = views.With(route.AdjInPost), now
	}
	if p.Pre != pre {
		views, p.received = views.With(route.AdjInPre), now
	}
	return views
}

// Validity is the route's RFC 6811 state.
func (p *Path) Validity() route.Validity { return route.Validity(p.flags & validityMask) }

// ASPA is the state of the AS path that the route came with.
func (p *Path) ASPA() route.ASPAState { return route.ASPAState(p.flags & aspaMask >> aspaShift) }

// Damped reports whether flap damping keeps the path out of the decision.
func (p *Path) Damped() bool { return p.flags&isDamped != 0 }

// LongLived reports whether the path is in its long-lived stale period (RFC 9494).
func (p *Path) LongLived() bool { return p.flags&isLongLived != 0 }

func (p *Path) set(flag pathFlags, on bool) {
	p.flags &^= flag
	if on {
		p.flags |= flag
	}
}
