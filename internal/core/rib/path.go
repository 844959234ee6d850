package rib

import (
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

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
	PathFiltered           // by the member filters' max-path-length
	Held                   // by max-prefixes or the license, until there is room
	ASLoop                 // RFC 4271 §9.1.2
	ConfedLoop             // RFC 5065 §4
	OriginatorLoop         // RFC 4456 §8
	ClusterLoop            // RFC 4456 §8
	numOutcomes
)

type pathFlags uint8

const (
	isDamped pathFlags = 0x80 >> iota
	isLongLived
	postRetimed // adj-in-post changed after the route arrived

	validityMask = postRetimed - 1
)

// A Path is a route in adj-in-pre and, if Post is set, in adj-in-post. It says
// nothing of its prefix, so the routes of one UPDATE share it; it never changes.
type Path struct {
	Pre, Post AttrID
	// RemoteID is the path identifier that the source gave it, or 0.
	RemoteID   uint32
	seconds    uint32
	fraction   uint16
	Source     SourceID
	generation uint16 // behind its source's when the route is stale
	Outcome    Outcome
	flags      pathFlags
}

// A stamp is a time in six bytes, good to 16 µs.
type stamp struct {
	seconds  uint32
	fraction uint16
}

const stampUnit = 16 * time.Microsecond

func stampOf(t time.Time) stamp {
	return stamp{uint32(t.Unix()), uint16(time.Duration(t.Nanosecond()) / stampUnit)}
}

// Entered returns when the route entered an Adj-RIB-In view, in microseconds since
// the epoch, or 0 if that is not known.
func (p *Path) Entered(view route.View) int64 {
	if view == route.AdjInPost && p.flags&postRetimed != 0 {
		return 0
	}
	return int64(p.seconds)*1e6 + int64(p.fraction)*stampUnit.Microseconds()
}

// noteChange dates the views that new attributes change, and returns them.
func (p *Path) noteChange(pre, post AttrID, now stamp) (views route.Views) {
	if p.Post != post {
		views = views.With(route.AdjInPost)
		p.set(postRetimed, p.Pre == pre)
	} else if p.Pre != pre {
		p.set(postRetimed, true)
	}
	if p.Pre != pre {
		views = views.With(route.AdjInPre)
		p.seconds, p.fraction = now.seconds, now.fraction
	}
	return views
}

// Validity is the route's RFC 6811 state.
func (p *Path) Validity() route.Validity { return route.Validity(p.flags & validityMask) }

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
