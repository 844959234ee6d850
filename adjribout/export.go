package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// exporter is the working memory of Export.
type exporter struct {
	prefix     route.Prefix
	cell       policy.Cell
	candidates []rib.Candidate
	plans      []*planSlot // by place among the candidates
	largePaths map[planKey]*largePath
	epoch      uint64 // plans of another epoch are void
	visit      uint64 // counts calls to choose

	// The latest choice serves the next prefix too, if its candidates are alike.
	chosenFor []choiceKey
	choices   []choice
	list      []entry

	evaluator     policy.Evaluator
	editor, tweak route.Editor
	directives    []policy.Directive
	results       []result
	pathsSent     []int

	waitingPre, waitingPost, pre, post peers
	scratch                            [2]peers
}

// A choice is an entry before it is tied to one prefix's paths.
type choice struct {
	candidate int
	attrs     rib.AttrID
	to        peerSet
	kind      entryKind
}

func (x *exporter) widen(width int) {
	for _, p := range []*peers{&x.waitingPre, &x.waitingPost, &x.pre, &x.post, &x.scratch[0], &x.scratch[1]} {
		p.reset(width)
	}
	x.pathsSent = make([]int, 64*width)
	x.forgetPlans()
}

func (x *exporter) forgetPlans() {
	x.epoch++
	if x.largePaths != nil {
		x.largePaths = nil
		for _, slot := range x.plans {
			slot.current = nil
		}
	}
	x.chosenFor = x.chosenFor[:0]
}

// Export brings a prefix's entries into line with its candidates, as rib.Table's
// Decide gives them. What changes goes into the next batch.
func (t *Table) Export(id rib.PrefixID, candidates []rib.Candidate, best int) {
	t.decide(id, candidates, best)
	list := t.list[:0]
	for i := range t.choices {
		t.fill(extend(&list), &t.choices[i])
	}
	t.list = list
	t.store(id, t.prefix.Family, list)
}

// decide leaves in t.choices what each peer gets of a prefix.
func (t *Table) decide(id rib.PrefixID, candidates []rib.Candidate, best int) {
	if t.groups.stale {
		t.regroup()
	}
	t.prefix = *t.rib.PrefixInUse(id)
	if t.groups.partition != nil {
		t.cell = t.groups.partition.Cell(&t.prefix)
	}
	t.candidates = candidates
	switch {
	case len(candidates) == 0:
		t.choices, t.chosenFor = t.choices[:0], t.chosenFor[:0]
	case !t.choiceStands():
		t.choose(best)
	}
}

// fill ties a choice to the paths of the prefix.
func (t *Table) fill(e *entry, c *choice) {
	candidate := &t.candidates[c.candidate]
	// Field by field: a literal would be built on the stack, and stall as it is copied.
	e.attrs, e.to, e.kind, e.validity = c.attrs, c.to, c.kind, route.Unchecked
	e.path, e.source = candidate.Path.RemoteID, candidate.Path.Source
	if e.addPath() {
		e.path = uint32(candidate.ID)
	}
	if c.kind&sent != 0 {
		e.validity = t.validity(candidate.Path, c.attrs)
	}
}

// The origin that counts on the way out is that of the route as sent (RFC 8893).
func (t *Table) validity(p *rib.Path, sentAttrs rib.AttrID) route.Validity {
	if sentAttrs == p.Pre || p.Validity() == route.Unchecked {
		return p.Validity()
	}
	if origin := t.rib.Attrs.Summary(sentAttrs).OriginAS; origin != 0 && origin == t.rib.Attrs.Summary(p.Pre).OriginAS {
		return p.Validity()
	}
	return t.rib.Validate(t.prefix, sentAttrs)
}

func (t *Table) choiceStands() bool {
	if len(t.chosenFor) != len(t.candidates) {
		return false
	}
	for i, key := range t.chosenFor {
		if key != t.keyOf(i) {
			return false
		}
	}
	return true
}

// choose gives each peer its routes from among the candidates.
func (t *Table) choose(best int) {
	t.visit++
	t.choices, t.chosenFor = t.choices[:0], t.chosenFor[:0]
	if !t.groups.eachPrefixApart() {
		for i := range t.candidates {
			t.chosenFor = append(t.chosenFor, t.keyOf(i))
		}
	}
	t.chooseOnePath(best)
	if !t.groups.family[t.prefix.Family].addPath.empty() {
		t.chooseEveryPath(best)
	}
}

// chooseOnePath runs the decision process for all route-server clients at once,
// each over the paths open to it, so that no path hides another (RFC 7947 §2.3).
func (t *Table) chooseOnePath(best int) {
	family := &t.groups.family[t.prefix.Family]
	copy(t.waitingPre, family.perClient)
	copy(t.waitingPost, family.perClient)
	waiting := true
	for i := 0; i < len(t.candidates) && (waiting || i <= best); i++ {
		if i != best && t.onlySourceWaits(t.candidates[i].Source) {
			continue
		}
		p := t.plan(i)
		pre, post := t.pre.intersect(p.offered, t.waitingPre), t.post.intersect(p.permitted, t.waitingPost)
		for j := -1; pre || post; {
			j = t.rib.NextWithLowerMED(t.candidates, i, j)
			if j < 0 {
				break
			}
			rival := t.plan(j)
			pre, post = t.pre.subtract(rival.offered), t.post.subtract(rival.permitted)
		}
		waitingPre, waitingPost := t.waitingPre.subtract(t.pre), t.waitingPost.subtract(t.post)
		waiting = waitingPre || waitingPost
		if i == best && t.scratch[0].intersect(p.offered, family.direct) {
			t.pre.union(t.scratch[0])
			t.scratch[0].intersect(p.permitted, family.direct)
			t.post.union(t.scratch[0])
		}
		t.grant(i, p, 0)
	}
}

// onlySourceWaits reports whether no client that still needs a path could be offered one from src.
func (t *Table) onlySourceWaits(src *rib.Source) bool {
	waiting := t.scratch[0]
	copy(waiting, t.waitingPre)
	waiting.union(t.waitingPost)
	if src.Kind != rib.Local {
		waiting.remove(src.Slot)
	}
	return waiting.empty()
}

func (t *Table) chooseEveryPath(best int) {
	addPath := t.groups.family[t.prefix.Family].addPath
	limited := t.groups.leastLimit > 0 && len(t.candidates) > t.groups.leastLimit
	if limited {
		clear(t.pathsSent)
	}
	// The best path goes first, so that no cap cuts it off.
	for n := -1; n < len(t.candidates); n++ {
		i := n
		if n < 0 {
			i = best
		} else if n == best {
			continue
		}
		p := t.plan(i)
		t.pre.intersect(p.offered, addPath)
		t.post.intersect(p.permitted, addPath)
		if limited && t.scratch[0].intersect(t.post, t.groups.limited) {
			for slot := range t.scratch[0].all() {
				t.pathsSent[slot]++
				if t.pathsSent[slot] > t.targets[slot].PathLimit {
					t.post.remove(slot)
				}
			}
		}
		t.grant(i, p, identified)
	}
}

// grant records that t.pre are offered a candidate, and t.post are sent it.
// sort is identified for ADD-PATH peers.
func (t *Table) grant(i int, p *plan, sort entryKind) {
	c := choice{candidate: i, attrs: p.attrs, kind: sort}
	from, some := len(t.choices), t.scratch[0]
	t.rib.AddWork((1 + len(p.shares)) * (1 + t.sets.width/8))
	if !t.pre.empty() {
		copy(some, t.pre)
		if some.subtract(p.hopless) {
			t.record(from, c, offered, some)
		}
		copy(some, t.pre)
		if some.subtract(p.permitted) && some.subtract(p.tooLong) && some.subtract(p.unsendable) {
			t.record(from, c, rejected, some)
		}
		if some.intersect(t.pre, p.tooLong) {
			t.record(from, c, tooLong, some)
		}
		if some.intersect(t.pre, p.hopless) {
			c.attrs = p.hoplessAttrs
			t.record(from, c, offered, some)
		}
	}
	for _, s := range p.shares {
		if some.intersect(t.post, s.to) {
			c.attrs = s.attrs
			t.record(from, c, sent, some)
		}
	}
}

func (t *Table) record(from int, c choice, kind entryKind, to peers) {
	c.to, c.kind = t.sets.intern(to), c.kind|kind
	for i := from; i < len(t.choices); i++ {
		if other := &t.choices[i]; other.to == c.to && other.attrs == c.attrs {
			other.kind |= kind
			return
		}
	}
	t.choices = append(t.choices, c)
}
