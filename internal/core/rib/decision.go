package rib

import (
	"cmp"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A Candidate is a path that takes part in the decision.
type Candidate struct {
	ID     PathID
	Path   *Path
	Source *Source
}

// A Step is a stage of the decision process (RFC 4271 §9.1.2.2).
type Step uint8

// The steps, in the order that they are taken.
const (
	StepLongLivedStale Step = iota // RFC 9494 §4.4
	StepLocalPref
	StepPathLength
	StepOrigin
	StepMED
	StepExternal
	StepRouterID
	StepClusterList // RFC 4456 §9
	StepAddress
	StepPathID
)

// Decide runs the decision process for every touched prefix. It passes export the
// candidates in order of preference, MED aside, and the place of the best among
// them, or -1. The slice is reused.
func (t *Table) Decide(export func(prefix PrefixID, candidates []Candidate, best int)) {
	for _, prefix := range t.touched {
		record := t.record(prefix)
		if t.Revising && record.flags&revised == 0 {
			t.Revise(prefix)
		}
		if record.flags&decided == 0 {
			t.decided = append(t.decided, prefix)
		}
		record.flags = record.flags&^(touched|revised) | decided
		t.candidates = t.Candidates(prefix, t.candidates[:0])
		record.weight = t.weigh(t.candidates)
		t.workDone += routeWork + len(t.candidates)
		best := t.Best(t.candidates)
		t.install(prefix, record, best)
		export(prefix, t.candidates, best)
		if record.first == 0 {
			t.retire(prefix, record)
		}
	}
	t.touched = t.touched[:0]
	t.workAtDecision, t.workExpected = t.workDone, 0
}

// Redecides reports whether a touched prefix has already been decided since
// ForgetDecided, so that the order of its changes matters.
func (t *Table) Redecides() bool { return t.redeciding }

// ForgetDecided clears the record that Redecides reads.
func (t *Table) ForgetDecided() {
	for _, id := range t.decided {
		// A table that tries out a change may have dropped the prefix.
		if id < t.End() {
			t.record(id).flags &^= decided
		}
	}
	t.decided, t.redeciding = t.decided[:0], false
}

// Candidates appends a prefix's accepted, undamped paths.
func (t *Table) Candidates(prefix PrefixID, into []Candidate) []Candidate {
	for id, p := range t.Paths(prefix) {
		if p.Post == 0 {
			break
		}
		if !p.Damped() {
			into = append(into, Candidate{id, p, t.sources[p.Source]})
		}
	}
	return into
}

// Best returns the place of the best of candidates that are in the table's order, or -1.
func (t *Table) Best(candidates []Candidate) int {
	for i := range candidates {
		if t.NextWithLowerMED(candidates, i, -1) < 0 {
			return i
		}
	}
	return -1
}

// NextWithLowerMED returns the place of the next candidate after the given one (-1
// to start) that removes candidate i at the MED step, or -1. MED compares only
// routes from one neighbouring AS, so no single order of the paths can hold it;
// applying it apart makes the result independent of their order of arrival.
func (t *Table) NextWithLowerMED(candidates []Candidate, i, after int) int {
	if len(candidates) == 1 {
		return -1
	}
	own := t.Attrs.Summary(candidates[i].Path.Post)
	if own.MED == 0 {
		return -1
	}
	for j := after + 1; j < len(candidates); j++ {
		t.countStep()
		other := t.Attrs.Summary(candidates[j].Path.Post)
		order, _ := compareBeforeMED(own, other)
		if order < 0 {
			break
		}
		if order == 0 && other.NeighborAS == own.NeighborAS && other.MED < own.MED {
			return j
		}
	}
	return -1
}

func (t *Table) install(prefix PrefixID, record *prefixRecord, best int) {
	var (
		id    PathID
		attrs AttrID
		f     = record.prefix.Family
	)
	if best >= 0 {
		id, attrs = t.candidates[best].ID, t.candidates[best].Path.Post
	}
	if id != record.best {
		t.markBest(record.best, f, false)
		t.markBest(id, f, true)
		record.best = id
	}
	switch {
	case attrs == record.locRIB:
		return
	case attrs == 0:
		t.locRIB[f]--
	case record.locRIB == 0:
		t.locRIB[f]++
	}
	t.Attrs.Assign(&record.locRIB, attrs)
	t.dateLocRIB(prefix, t.stamp)
	t.observer.LocRIB(prefix, f, attrs)
}

func (t *Table) markBest(id PathID, f route.Family, best bool) {
	if id == 0 {
		return
	}
	p := t.Path(id)
	src := t.sources[p.Source]
	t.count(src, f, p, !best, -1)
	t.count(src, f, p, best, +1)
}

func (t *Table) precedes(a, b *Path) bool {
	order, _ := t.Compare(a, b)
	return order < 0
}

// Compare orders two accepted paths by every step but MED: negative if a is
// preferred. It also returns the step that told them apart.
func (t *Table) Compare(a, b *Path) (int, Step) {
	x, y := t.Attrs.Summary(a.Post), t.Attrs.Summary(b.Post)
	if order, step := compareBeforeMED(x, y); order != 0 {
		return order, step
	}
	from, other := t.sources[a.Source], t.sources[b.Source]
	// A confederation's other member ASes count as internal (RFC 5065 §5.3).
	if order := cmp.Compare(min(from.Kind, Confederation), min(other.Kind, Confederation)); order != 0 {
		return order, StepExternal
	}
	if order := cmp.Compare(cmp.Or(x.OriginatorID, from.RouterID), cmp.Or(y.OriginatorID, other.RouterID)); order != 0 {
		return order, StepRouterID
	}
	if order := cmp.Compare(x.ClusterLength, y.ClusterLength); order != 0 {
		return order, StepClusterList
	}
	if order := from.Address.Compare(other.Address); order != 0 {
		return order, StepAddress
	}
	return cmp.Compare(a.RemoteID, b.RemoteID), StepPathID
}

func compareBeforeMED(a, b *route.Summary) (int, Step) {
	switch {
	case (a.Flags^b.Flags)&route.LLGRStale != 0:
		return cmp.Compare(a.Flags&route.LLGRStale, b.Flags&route.LLGRStale), StepLongLivedStale
	case a.LocalPref != b.LocalPref:
		return cmp.Compare(b.LocalPref, a.LocalPref), StepLocalPref
	case a.PathLength != b.PathLength:
		return cmp.Compare(a.PathLength, b.PathLength), StepPathLength
	}
	return cmp.Compare(a.Origin, b.Origin), StepOrigin
}

// Touch has a prefix decided and exported again in this batch.
func (t *Table) Touch(id PrefixID) {
	if record := t.record(id); record.flags&(touched|inUse) == inUse {
		record.flags |= touched
		t.touched = append(t.touched, id)
		t.workExpected += routeWork + int(record.weight)*weightUnit
		t.redeciding = t.redeciding || record.flags&decided != 0
	}
}

// Touched is the number of prefixes that wait for Decide.
func (t *Table) Touched() int { return len(t.touched) }
