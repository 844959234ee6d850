package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A selector chooses, among the candidates of a prefix, what each peer is offered and sent.
type selector struct {
	*peerIndex
	rib      *rib.Table
	sets     sets
	exporter exporter
	// unsendable, if set, is told of each route that cannot be put on the wire.
	unsendable func(route.Prefix, *unsendable)

	prefix     route.Prefix
	cell       policy.Cell
	candidates []rib.Candidate
	results    []*resultSlot // by index among the candidates
	largePaths map[pathKey]*largePath
	epoch      uint64 // results of another epoch are out of date
	visit      uint64 // counts calls to choose

	// The latest choice serves the next prefix too, if its candidates are alike.
	chosenFor []choiceKey
	choices   []choice
	traits    traits // of the routes that it was made from

	pathsSent                                []int
	waitingPre, waitingPost, pre, post, some peers
}

func newSelector(r *rib.Table, index *peerIndex) *selector {
	s := &selector{peerIndex: index, rib: r, exporter: exporter{peerIndex: index, rib: r}}
	s.fitWidth()
	return s
}

// fitWidth follows the width of the peer index.
func (s *selector) fitWidth() {
	for _, p := range []*peers{&s.waitingPre, &s.waitingPost, &s.pre, &s.post, &s.some, &s.exporter.classPeers, &s.exporter.somePeers} {
		p.Reset(s.width)
	}
	s.pathsSent = make([]int, 64*s.width)
	s.sets.widen(s.width)
	s.forgetResults()
}

// A choice is an entry before it is tied to one prefix's paths.
type choice struct {
	candidate int
	result    *exportResult
	attrs     rib.AttrID
	to        peerSet
	kind      entryKind
}

// selectRoutes returns what each peer gets of a prefix. The result lasts until the next call.
func (s *selector) selectRoutes(id rib.PrefixID, candidates []rib.Candidate, best int) []choice {
	s.regroup()
	s.prefix.Set(s.rib.PrefixInUse(id))
	if s.groups.partition != nil {
		s.cell = s.groups.partition.Cell(&s.prefix)
	}
	s.candidates = candidates
	switch {
	case len(candidates) == 0:
		s.choices, s.chosenFor, s.traits = s.choices[:0], s.chosenFor[:0], 0
	case !s.choiceStillHolds():
		s.choose(best)
	}
	return s.choices
}

// fill ties a choice to the paths of the prefix.
func (s *selector) fill(e *entry, c *choice) {
	candidate := &s.candidates[c.candidate]
	// Field by field: a literal would be built on the stack, and stall as it is copied.
	e.attrs, e.to, e.kind, e.validity = c.attrs, c.to, c.kind, route.Unchecked
	e.path, e.source = candidate.Path.RemoteID, candidate.Path.Source
	if e.addPath() {
		e.path = uint32(candidate.ID)
	}
	if c.kind&sent != 0 {
		e.validity = s.validity(candidate.Path, c.attrs)
	}
}

// The origin that counts on the way out is that of the route as sent (RFC 8893).
func (s *selector) validity(p *rib.Path, sentAttrs rib.AttrID) route.Validity {
	if sentAttrs == p.Pre || p.Validity() == route.Unchecked {
		return p.Validity()
	}
	if origin := s.rib.Attrs.Summary(sentAttrs).OriginAS; origin != 0 && origin == s.rib.Attrs.Summary(p.Pre).OriginAS {
		return p.Validity()
	}
	return s.rib.Validate(&s.prefix, sentAttrs)
}

func (s *selector) choiceStillHolds() bool {
	if len(s.chosenFor) != len(s.candidates) {
		return false
	}
	for i, key := range s.chosenFor {
		if key != s.keyOf(i) {
			return false
		}
	}
	return true
}

// choose gives each peer its routes from among the candidates.
func (s *selector) choose(best int) {
	s.visit++
	s.choices, s.chosenFor, s.traits = s.choices[:0], s.chosenFor[:0], 0
	if !s.groups.eachPrefixApart() {
		for i := range s.candidates {
			s.chosenFor = append(s.chosenFor, s.keyOf(i))
		}
	}
	s.chooseOnePath(best)
	if !s.groups.family[s.prefix.Family].addPath.Empty() {
		s.chooseEveryPath(best)
	}
}

// chooseOnePath runs the decision process for all route-server clients at once,
// each over the paths open to it, so that no path hides another (RFC 7947 §2.3).
func (s *selector) chooseOnePath(best int) {
	family := &s.groups.family[s.prefix.Family]
	copy(s.waitingPre, family.perClient)
	copy(s.waitingPost, family.perClient)
	waiting := true
	for i := 0; i < len(s.candidates) && (waiting || i <= best); i++ {
		if i != best && s.onlySourceWaits(s.candidates[i].Source) {
			continue
		}
		p := s.resultOf(i)
		pre, post := s.pre.Intersect(p.offered, s.waitingPre), s.post.Intersect(p.permitted, s.waitingPost)
		for j := -1; pre || post; {
			j = s.rib.NextWithLowerMED(s.candidates, i, j)
			if j < 0 {
				break
			}
			rival := s.resultOf(j)
			pre, post = s.pre.Subtract(rival.offered), s.post.Subtract(rival.permitted)
		}
		waitingPre, waitingPost := s.waitingPre.Subtract(s.pre), s.waitingPost.Subtract(s.post)
		waiting = waitingPre || waitingPost
		if i == best && s.some.Intersect(p.offered, family.direct) {
			s.pre.Union(s.some)
			s.some.Intersect(p.permitted, family.direct)
			s.post.Union(s.some)
		}
		s.assign(i, p, 0)
	}
}

// onlySourceWaits reports whether no client that still needs a path could be offered one from src.
func (s *selector) onlySourceWaits(src *rib.Source) bool {
	waiting := s.some
	copy(waiting, s.waitingPre)
	waiting.Union(s.waitingPost)
	if src.Kind != rib.Local {
		waiting.Remove(src.Slot)
	}
	return waiting.Empty()
}

func (s *selector) chooseEveryPath(best int) {
	addPath := s.groups.family[s.prefix.Family].addPath
	limited := s.groups.leastLimit > 0 && len(s.candidates) > s.groups.leastLimit
	if limited {
		clear(s.pathsSent)
	}
	// The best path goes first, so that no limit leaves it out.
	for n := -1; n < len(s.candidates); n++ {
		i := n
		if n < 0 {
			i = best
		} else if n == best {
			continue
		}
		p := s.resultOf(i)
		s.pre.Intersect(p.offered, addPath)
		s.post.Intersect(p.permitted, addPath)
		if limited && s.some.Intersect(s.post, s.groups.limited) {
			for slot := range s.some.All() {
				s.pathsSent[slot]++
				if s.pathsSent[slot] > s.targets[slot].PathLimit {
					s.post.Remove(slot)
				}
			}
		}
		s.assign(i, p, withPathIDs)
	}
}

// assign records that s.pre are offered a candidate, and s.post are sent it.
// sort is withPathIDs for ADD-PATH peers.
func (s *selector) assign(i int, p *exportResult, sort entryKind) {
	c := choice{candidate: i, result: p, attrs: p.attrs, kind: sort}
	from, some := len(s.choices), s.some
	s.rib.AddWork((1 + len(p.variants)) * (1 + s.width/8))
	if !s.pre.Empty() {
		copy(some, s.pre)
		if some.Subtract(p.zeroNextHop) {
			s.record(from, c, offered, some)
		}
		copy(some, s.pre)
		if some.Subtract(p.permitted) && some.Subtract(p.tooLong) && some.Subtract(p.unsendable) {
			s.record(from, c, rejected, some)
		}
		if some.Intersect(s.pre, p.tooLong) {
			s.record(from, c, tooLong, some)
		}
		if some.Intersect(s.pre, p.zeroNextHop) {
			c.attrs = p.zeroNextHopAttrs
			s.record(from, c, offered, some)
		}
	}
	for _, v := range p.variants {
		if some.Intersect(s.post, v.to) {
			c.attrs = v.attrs
			s.record(from, c, sent, some)
		}
	}
}

func (s *selector) record(from int, c choice, kind entryKind, to peers) {
	c.to, c.kind = s.sets.intern(to), c.kind|kind
	for i := from; i < len(s.choices); i++ {
		if other := &s.choices[i]; other.to == c.to && other.attrs == c.attrs {
			other.kind |= kind
			return
		}
	}
	s.choices = append(s.choices, c)
}
