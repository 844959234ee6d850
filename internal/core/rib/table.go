// Package rib holds Adj-RIB-In, before and after import policy, and Loc-RIB, and
// runs the decision process. Changes go in and changes come out: it has no
// sockets, goroutines, clock or logger, and one goroutine uses it.
package rib

import (
	"hash/maphash"
	"math/rand/v2"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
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

// A Table is the store behind the three inward views.
type Table struct {
	Attrs AttrStore
	prefixStore
	pathStore
	originValidation
	pathVerification
	limiter
	meter

	observer Observer
	now      time.Time
	stamp    Stamp

	sources     []*Source // by SourceID; nil where free
	freeSources []SourceID
	touched     []PrefixID
	locRIB      [route.NumFamilies]int

	// Revising is set while some source's paths are out of date, so that a prefix
	// is never decided on a mixture of old and new import results.
	Revising bool
	// TouchesAll has a prefix decided after any change to a path, even one that no view shows.
	TouchesAll bool

	ahead      []uint32
	decided    []PrefixID // since ForgetDecided
	redeciding bool
	collects   uint64
	editor     route.Editor
	candidates []Candidate
}

// New returns an empty table.
func New(observer Observer) *Table {
	t := &Table{
		Attrs:       AttrStore{seed: maphash.MakeSeed()},
		prefixStore: prefixStore{key: [4]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64(), rand.Uint64()}},
		limiter:     limiter{alarms: observer, holding: map[*Source]struct{}{}},
		observer:    observer,
	}
	t.attrs, t.store = &t.Attrs, &t.Attrs
	return t
}

// SetTime gives the time of the changes that follow.
func (t *Table) SetTime(now time.Time) {
	t.now, t.stamp = now, stampOf(now)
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
