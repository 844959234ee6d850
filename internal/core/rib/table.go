// Package rib holds Adj-RIB-In, before and after import policy, and Loc-RIB, and
// runs the decision process. Changes go in and changes come out: it has no
// sockets, goroutines, clock or logger, and one goroutine uses it.
package rib

import (
	"hash/maphash"
	"math/rand/v2"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// An Observer is told of each change to a view as it is made. Attribute ids stay
// readable until the next Collect; id 0 is a withdrawal.
type Observer interface {
	// AdjIn is called for watched sources only.
	AdjIn(src *Source, change InChange)
	LocRIB(prefix PrefixID, family route.Family, attrs AttrID)
	// OverLimit may not change the table.
	OverLimit(src *Source, excess Excess)
}

// An InChange is a change to one route of a source, in the views that it names.
type InChange struct {
	Prefix    PrefixID
	PathID    uint32
	Pre, Post AttrID
	Views     route.Views
	Family    route.Family
}

// A Validator gives the RFC 6811 state of a route.
type Validator interface {
	Validate(prefix route.Prefix, origin uint32) route.Validity
	// AuthorizesOrigin is Validate without the maximum lengths.
	AuthorizesOrigin(prefix route.Prefix, origin uint32) bool
}

// A Table is the store behind the three inward views.
type Table struct {
	Attrs AttrStore

	observer Observer
	now      time.Time
	stamp    stamp

	key      [4]uint64
	prefixes slab.Slab[prefixRecord]
	index    slab.Index
	touched  []PrefixID
	retired  []PrefixID
	nodes    slab.Slab[node]
	paths    slab.Slab[sharedPath]
	recent   [recentPaths]uint32

	sources     []*Source // by SourceID; nil where free
	freeSources []SourceID
	holding     map[*Source]struct{} // sources with routes held back by a limit

	asn       uint32
	validator Validator
	license   Limit
	accepted  familyCounts
	locRIB    [route.NumFamilies]int

	// Revising is set while some source's paths are out of date, so that a prefix
	// is never decided on a mixture of old and new import results.
	Revising bool

	ahead      []uint32
	meter      meter
	decided    []PrefixID // since ForgetDecided
	redeciding bool
	collects   uint64
	editor     route.Editor
	candidates []Candidate
}

// New returns an empty table.
func New(observer Observer) *Table {
	return &Table{
		Attrs:    AttrStore{seed: maphash.MakeSeed()},
		observer: observer,
		key:      [4]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64(), rand.Uint64()},
		holding:  map[*Source]struct{}{},
	}
}

// SetTime gives the time of the changes that follow.
func (t *Table) SetTime(now time.Time) {
	t.now, t.stamp = now, stampOf(now)
}

// SetValidator turns origin validation on, or off with nil. Paths already held
// keep their state until Revalidate. asn is the origin of a route with an empty
// AS_PATH (RFC 6811 §2).
func (t *Table) SetValidator(v Validator, asn uint32) {
	t.validator, t.asn = v, asn
}

// Validate returns the state that a route with these attributes has now.
func (t *Table) Validate(prefix route.Prefix, attrs AttrID) route.Validity {
	if t.validator == nil {
		return route.Unchecked
	}
	return t.validator.Validate(prefix, t.originOf(attrs))
}

// OriginAuthorized reports whether a ROA that covers the prefix names the route's origin.
func (t *Table) OriginAuthorized(prefix route.Prefix, attrs AttrID) bool {
	return t.validator != nil && t.validator.AuthorizesOrigin(prefix, t.originOf(attrs))
}

func (t *Table) originOf(attrs AttrID) uint32 {
	summary := t.Attrs.Summary(attrs)
	if summary.Flags.Has(route.EmptyPath) {
		return t.asn
	}
	return summary.OriginAS
}

// Totals counts Loc-RIB, and what stands behind it, over all sources.
func (t *Table) Totals(f route.Family) Totals {
	totals := Totals{Routes: t.locRIB[f], Accepted: t.accepted[f]}
	for _, src := range t.sources {
		if src == nil {
			continue
		}
		c := src.Counts(f)
		totals.Backup += c.Backup()
		totals.Damped += c.Damped
		totals.Stale += c.StaleBest
		totals.LongLived += c.LongLivedBest
	}
	return totals
}

// Totals are the gauges of Loc-RIB for one family.
type Totals struct {
	Routes, Accepted, Backup, Damped, Stale, LongLived int
}

// Collect ends a batch: attributes that nothing refers to are freed.
func (t *Table) Collect() {
	t.collects++
	t.ForgetDecided()
	t.Attrs.collect()
}

// Batch numbers the batches. An attribute id that nothing refers to lasts for one.
func (t *Table) Batch() uint64 { return t.collects }

// Accepted counts the routes of all sources that the license applies to.
func (t *Table) Accepted(f route.Family) int { return t.accepted[f] }
