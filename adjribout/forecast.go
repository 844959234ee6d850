package adjribout

import (
	"cmp"
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Forecast compares what peers are sent before and after a change, prefix by prefix
// and set by set. It works on a table that serves nobody, and stores nothing in it.
type Forecast struct {
	// Among are the peers to compare. All had a target before the change.
	Among Slots
	// Was and Will are the assertions before and after. Will finds only the routes
	// that break an assertion for a peer and did not before.
	Was, Will Audit

	before, after         *selector
	gained, lost, changed tally

	candidates         []rib.Candidate
	baselines, outcome []sentRoute
	old, new, same, to peers
}

// A Baseline is what a prefix's peers were sent. It lasts until EndBatch.
type Baseline struct{ routes []sentRoute }

// NewForecast remembers a table's settings, targets and origins. The caller then
// changes them.
func NewForecast(t *Table) *Forecast {
	return &Forecast{before: newSelector(t.store.rib, t.index.clone()), after: t.selector}
}

// Before returns a prefix's baseline, from paths that have not been revised yet.
func (f *Forecast) Before(id rib.PrefixID) Baseline {
	start := len(f.baselines)
	f.baselines = f.predict(f.before, id, f.baselines)
	return Baseline{f.baselines[start:]}
}

// Keep returns a baseline that lasts as long as the forecast.
func (f *Forecast) Keep(b Baseline) Baseline {
	for i := range b.routes {
		s := &b.routes[i]
		f.before.sets.count(&s.entry, 0, +1) // for the reference; the family does not matter
		f.before.rib.Attrs.Assign(new(rib.AttrID), s.attrs)
	}
	return Baseline{slices.Clone(b.routes)}
}

// EndBatch frees what the baselines and comparisons so far have used. It must come
// before the rib's Collect.
func (f *Forecast) EndBatch() {
	f.baselines = f.baselines[:0]
	f.before.endBatch()
	f.after.endBatch()
}

// predict appends the entries of adj-out-post that Export would store, by key.
func (f *Forecast) predict(t *selector, id rib.PrefixID, into []sentRoute) []sentRoute {
	f.candidates = t.rib.Candidates(id, f.candidates[:0])
	choices := t.selectRoutes(id, f.candidates, t.rib.Best(f.candidates))
	start := len(into)
	for i := range choices {
		c := &choices[i]
		if c.kind&sent == 0 {
			continue
		}
		from := &t.candidates[c.candidate]
		s := sentRoute{from: t.originOf(from.Source), aspa: from.Path.ASPA()}
		t.fill(&s.entry, c)
		if s.addPath() {
			s.key = 1<<63 | uint64(min(from.Source.Kind, rib.External))<<48 | uint64(from.Source.Slot)<<32 | uint64(from.Path.RemoteID)
		}
		into = append(into, s)
	}
	slices.SortFunc(into[start:], func(a, b sentRoute) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.attrs, b.attrs)) })
	return into
}

// Compare counts how a revised prefix differs from its baseline.
func (f *Forecast) Compare(id rib.PrefixID, b Baseline) {
	prefix, _ := f.after.rib.Prefix(id)
	f.outcome = f.predict(f.after, id, f.outcome[:0])
	for was, will := b.routes, f.outcome; len(was)+len(will) > 0; {
		key := ^uint64(0)
		for _, list := range [...][]sentRoute{was, will} {
			if len(list) > 0 {
				key = min(key, list[0].key)
			}
		}
		var old, next []sentRoute
		old, was = cutKey(was, key)
		next, will = cutKey(will, key)
		f.compareRoutes(prefix, old, next)
		f.audit(prefix, old, next)
	}
}

func cutKey(list []sentRoute, key uint64) (with, rest []sentRoute) {
	n := 0
	for n < len(list) && list[n].key == key {
		n++
	}
	return list[:n], list[n:]
}

// compareRoutes takes lists in which a peer has one route at most.
func (f *Forecast) compareRoutes(prefix route.Prefix, was, will []sentRoute) {
	for _, p := range [...]*peers{&f.old, &f.new, &f.same, &f.to} {
		p.Reset(len(f.Among.bits))
	}
	for i := range will {
		f.new.Union(f.after.sets.peers(will[i].to))
	}
	for i := range was {
		to := f.before.sets.peers(was[i].to)
		f.old.Union(to)
		for len(will) > 0 && will[0].attrs < was[i].attrs {
			will = will[1:]
		}
		for j := 0; j < len(will) && will[j].attrs == was[i].attrs; j++ {
			f.to.Intersect(to, f.after.sets.peers(will[j].to))
			f.same.Union(f.to)
		}
	}
	if f.to.Intersect(f.new, f.Among.bits) && f.to.Subtract(f.old) {
		f.gained.add(f.to, prefix)
	}
	if f.to.Intersect(f.old, f.Among.bits) && f.to.Subtract(f.new) {
		f.lost.add(f.to, prefix)
	}
	if f.to.Intersect(f.old, f.new) && f.to.Intersect(f.to, f.Among.bits) && f.to.Subtract(f.same) {
		f.changed.add(f.to, prefix)
	}
}

func (f *Forecast) audit(prefix route.Prefix, was, will []sentRoute) {
	for _, c := range f.Will.checks {
		for i := range will {
			if f.Will.breaks(f.after, c, prefix, &will[i]) && f.removeOldViolators(c.Name, prefix, was, f.Will.to) {
				c.found.add(f.Will.to, prefix)
			}
		}
	}
}

// removeOldViolators takes out of to the peers whose old route broke the assertion too, and
// reports whether any are left.
func (f *Forecast) removeOldViolators(name string, prefix route.Prefix, was []sentRoute, to peers) bool {
	for _, c := range f.Was.checks {
		for i := range was {
			if c.Name == name && f.Was.breaks(f.before, c, prefix, &was[i]) {
				to[:min(len(to), len(f.Was.to))].Subtract(f.Was.to)
			}
		}
	}
	return !to.Empty()
}

// Difference returns the routes that a peer gains, loses, and is sent with other attributes.
func (f *Forecast) Difference(slot Slot) (gained, lost, changed Sample) {
	return f.gained.of(slot), f.lost.of(slot), f.changed.of(slot)
}
