package engine

import (
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A PathSearch is a condition on a route's AS path. The zero value holds for every path.
type PathSearch struct{ pattern *route.PathPattern }

// ParsePathSearch refuses an expression that has no automaton: the tables' goroutine runs it,
// and must spend a fixed time on each character.
func ParsePathSearch(text string) (PathSearch, error) {
	re, err := config.ParsePathSearch(text)
	if err != nil {
		return PathSearch{}, err
	}
	pattern := route.CompilePathPattern(re)
	if !pattern.HasAutomaton() {
		return PathSearch{}, fmt.Errorf("the expression %.64q is too complex for a search", text)
	}
	return PathSearch{pattern}, nil
}

// A CommunitySearch holds for a route that has a community of some form. The zero value holds
// for no route.
type CommunitySearch struct{ patterns []config.CommunityPattern }

// ParseCommunitySearch reads a community whose fields may be wildcards or ranges.
func ParseCommunitySearch(text string) (CommunitySearch, error) {
	patterns, err := config.ParseCommunitySearch(text)
	return CommunitySearch{patterns}, err
}

func (s CommunitySearch) holds(attrs route.Attrs) bool {
	for i := range s.patterns {
		p := &s.patterns[i]
		if p.Kind == config.StandardCommunity && hasItem(attrs.Communities(), p.MatchesStandard) ||
			p.Kind == config.LargeCommunity && hasItem(attrs.LargeCommunities(), p.MatchesLarge) ||
			p.Kind == config.ExtendedCommunity && hasItem(attrs.ExtCommunities(), p.MatchesExtended) {
			return true
		}
	}
	return false
}

func hasItem[Item any, List interface {
	Len() int
	At(int) Item
}](list List, matches func(Item) bool) bool {
	for i := range list.Len() {
		if matches(list.At(i)) {
			return true
		}
	}
	return false
}

// Selects reports whether a route meets a query's conditions on attributes and on the RPKI and
// ASPA states. It looks at no other field of the query.
func Selects(q *Query, r *Route) bool {
	return q.selectsStates(r.Validity, r.ASPA) && (q.attrTests() == 0 || q.selectsAttrs(r.Attrs))
}

func (q *Query) selectsStates(validity route.Validity, aspa route.ASPAState) bool {
	return (len(q.RPKI) == 0 || slices.Contains(q.RPKI, validity)) && (len(q.ASPA) == 0 || slices.Contains(q.ASPA, aspa))
}

// attrTests counts the conditions that read a route's attributes.
func (q *Query) attrTests() int {
	n := len(q.Communities) + len(q.LargeCommunities) + len(q.ExtCommunities) + len(q.CommunitySearches) + len(q.Paths)
	if q.OriginAS != 0 || q.NextHop.IsValid() {
		n++
	}
	return n
}

// searchCost is what selectsAttrs takes of a turn.
func (q *Query) searchCost(attrs route.Attrs) int {
	return q.attrTests()*(1+attrs.Work()) + len(q.Paths)*len(attrs)/16
}

func (q *Query) selectsAttrs(attrs route.Attrs) bool {
	if q.OriginAS != 0 && q.OriginAS != attrs.Summary().OriginAS ||
		q.NextHop.IsValid() && !q.NextHop.Contains(attrs.NextHop()) && !q.NextHop.Contains(attrs.LinkLocal()) ||
		slices.ContainsFunc(q.Communities, func(c route.Community) bool { return !attrs.Communities().Contains(c) }) ||
		slices.ContainsFunc(q.LargeCommunities, func(c route.LargeCommunity) bool { return !attrs.LargeCommunities().Contains(c) }) ||
		slices.ContainsFunc(q.ExtCommunities, func(c route.ExtCommunity) bool { return !attrs.ExtCommunities().Contains(c) }) ||
		slices.ContainsFunc(q.CommunitySearches, func(s CommunitySearch) bool { return !s.holds(attrs) }) {
		return false
	}
	if len(q.Paths) == 0 {
		return true
	}
	text := attrs.ASPath().AppendText(make([]byte, 0, 128))
	return !slices.ContainsFunc(q.Paths, func(s PathSearch) bool { return s.pattern != nil && !s.pattern.Match(text) })
}

// An attrSearch tests attribute sets, once for a run of routes that share one. It lasts for a turn.
type attrSearch struct {
	id       rib.AttrID
	selected bool
	work     int
}

// selects leaves the attributes unread where it can, as each set is a cache miss.
func (s *attrSearch) selects(e *Engine, q *Query, id rib.AttrID) bool {
	if q.attrTests() == 0 {
		return true
	}
	if id != s.id {
		attrs := e.rib.Attrs.Bytes(id)
		s.id, s.selected = id, q.selectsAttrs(attrs)
		s.work += q.searchCost(attrs)
	}
	return s.selected
}

func (s *attrSearch) takeWork() (work int) {
	work, s.work = s.work, 0
	return work
}
