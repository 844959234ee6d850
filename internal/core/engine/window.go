package engine

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

const maxWindow = 1024 // prefixes

// A Window is a stretch of a query's prefixes, in their order.
type Window struct {
	// From is where it starts, and is part of it. The zero value is before all others.
	From     netip.Prefix
	Backward bool
	Prefixes int // its length, from 1 to 1,024
}

// Margins count the routes of a query that are outside a window.
type Margins struct {
	Behind int // on the other side of From
	Beyond int // past its end
}

// CheckWindow returns the error that ListWindow would return at once.
func CheckWindow(w Window) error {
	if w.Prefixes < 1 || w.Prefixes > maxWindow {
		return fmt.Errorf("a window of %d prefixes: want 1 to %d", w.Prefixes, maxWindow)
	}
	return nil
}

// ListWindow is List for the prefixes of a window. It only counts the other routes.
func ListWindow(do Do, q Query, w Window, wanted func(*config.Peer) bool, yield func(Route) bool) (Margins, error) {
	if err := CheckWindow(w); err != nil {
		return Margins{}, err
	}
	found := &windowSearch{direction: 1, length: w.Prefixes}
	if w.Backward {
		found.direction = -1
	}
	if w.From.IsValid() {
		found.from = route.PrefixFrom(w.From)
	} else if w.Backward {
		found.length = 0
	}
	if err := (&lister{Query: q, wanted: wanted, search: found}).run(do, yield); err != nil {
		return Margins{}, err
	}
	found.trim()
	if len(found.nearest) == 0 {
		return found.Margins, nil
	}
	return found.Margins, (&lister{Query: q, wanted: wanted, chosen: found.nearest}).run(do, yield)
}

// A windowSearch finds the prefixes of a window.
type windowSearch struct {
	Margins
	from              route.Prefix
	direction, length int
	nearest           []countedPrefix
	full              bool // the first length of nearest are in order
}

type countedPrefix struct {
	prefix route.Prefix
	routes int
}

// add returns its cost to a turn.
func (s *windowSearch) add(prefix route.Prefix, routes int) (cost int) {
	switch {
	case routes == 0:
	case s.length == 0 || s.direction*prefix.Compare(s.from) < 0:
		s.Behind += routes
	case s.full && s.direction*prefix.Compare(s.nearest[s.length-1].prefix) > 0:
		s.Beyond += routes
	default:
		s.nearest = append(s.nearest, countedPrefix{prefix, routes})
		if len(s.nearest) == 2*s.length {
			s.trim()
		}
		return copyCost
	}
	return 0
}

func (s *windowSearch) trim() {
	slices.SortFunc(s.nearest, func(a, b countedPrefix) int { return s.direction * a.prefix.Compare(b.prefix) })
	s.full = len(s.nearest) >= s.length
	if s.full {
		for _, dropped := range s.nearest[s.length:] {
			s.Beyond += dropped.routes
		}
		s.nearest = s.nearest[:s.length]
	}
}

// visitChosen takes a turn's worth of the window's prefixes.
func (l *lister) visitChosen(e *Engine) {
	for budget := turnBudget; budget > 0 && len(l.chosen) > 0; l.chosen = l.chosen[1:] {
		if id := e.rib.Lookup(l.chosen[0].prefix); id != 0 {
			budget -= l.visit(e, id, l.chosen[0].prefix)
		}
	}
	l.cursor.done = len(l.chosen) == 0
}

// count counts the routes of a prefix. Its routes are built only if that alone can tell which of
// them the query selects.
func (l *lister) count(e *Engine, id rib.PrefixID, prefix route.Prefix) (routes, cost int) {
	switch {
	case l.RejectedBy != "" || l.Rejected && len(l.LargeCommunities)+len(l.CommunitySearches) > 0:
		cost = l.copyOut(e, id, prefix)
		for i := range l.page {
			routes += max(1, l.page[i].to.Len())
		}
		l.page = l.page[:0]
	case l.View > route.LocRIB:
		for h := range l.listing.Holdings(id, l.View) {
			cost += 2
			if l.selectsHolding(e, &h) {
				routes += h.To.Len()
			}
		}
	default:
		for _, path := range e.rib.Paths(id) {
			cost++
			if attrs := l.attrsOf(e, id, path); attrs != 0 && l.selectsPath(e, path, attrs) {
				routes++
			}
		}
	}
	return routes, cost
}
