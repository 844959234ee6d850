package engine

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// CheckQuery returns the error that List would return at once.
func CheckQuery(q *Query) error {
	switch {
	case q.View >= route.NumViews:
		return fmt.Errorf("there is no view %d", q.View)
	case q.Match > MatchMoreSpecific:
		return fmt.Errorf("there is no prefix match %d", q.Match)
	case q.Rejected && q.View != route.AdjInPre && q.View != route.AdjOutPre:
		return fmt.Errorf("rejected routes are in adj-in-pre or adj-out-pre, not in %v", q.View)
	}
	return nil
}

// A lister copies the routes of a query out of the tables, a page in each turn.
type lister struct {
	Query
	wanted func(*config.Peer) bool // nil: every peer, and the speaker itself
	cursor cursor
	// A window is listed in two rounds: a search, then the prefixes that it chose.
	search *windowSearch
	chosen []countedPrefix

	found      bool // the latest prefix had a route
	page       []listed
	addresses  []netip.Addr // by slot
	listing    *adjribout.Listing
	copier     copier
	attrSearch attrSearch
}

// A listed route of an Adj-RIB-Out view stands for one to each of some peers, so that a
// turn costs no more with a thousand of them.
type listed struct {
	Route
	to adjribout.Slots
}

// List calls yield with each route that q selects, among the wanted peers or, for nil, all.
// It takes one turn with the engine for each page of routes.
func List(do Do, q Query, wanted func(*config.Peer) bool, yield func(Route) bool) error {
	return (&lister{Query: q, wanted: wanted}).run(do, yield)
}

func (l *lister) run(do Do, yield func(Route) bool) error {
	if err := CheckQuery(&l.Query); err != nil {
		return err
	}
	for !l.cursor.done {
		if err := do(l.turn); err != nil {
			return err
		}
		slices.SortStableFunc(l.page, func(a, b listed) int { return a.Prefix.Compare(b.Prefix) })
		for i := range l.page {
			r := &l.page[i]
			if l.View <= route.LocRIB && !yield(r.Route) {
				return nil
			}
			for slot := range r.to.All() {
				r.Peer = l.addresses[slot]
				if !yield(r.Route) {
					return nil
				}
			}
		}
	}
	return nil
}

func (l *lister) turn(e *Engine) {
	l.page, l.copier, l.attrSearch = l.page[:0], copier{}, attrSearch{}
	if l.View > route.LocRIB {
		wanted := l.wanted
		if wanted == nil {
			wanted = everyPeer
		}
		var among adjribout.Slots
		among, l.addresses = e.recipients(wanted)
		l.listing = e.out.List(among)
	}
	switch {
	case l.chosen != nil:
		l.visitChosen(e)
	case !l.Prefix.IsValid() || l.Match == MatchMoreSpecific:
		l.cursor.turn(e.rib, func(id rib.PrefixID, prefix route.Prefix) int {
			if l.Prefix.IsValid() && (int(prefix.Bits) < l.Prefix.Bits() || !l.Prefix.Contains(prefix.Netip().Addr())) {
				return 0
			}
			return l.visit(e, id, prefix)
		})
	default:
		l.lookUp(e)
	}
}

func (l *lister) lookUp(e *Engine) {
	l.cursor.done = true
	for bits := l.Prefix.Bits(); bits >= 0 && !l.found; bits-- {
		prefix := route.PrefixFrom(netip.PrefixFrom(l.Prefix.Addr(), bits))
		if id := e.rib.Lookup(prefix); id != 0 {
			l.visit(e, id, prefix)
		}
		if l.Match == MatchExact {
			return
		}
	}
}

func (l *lister) visit(e *Engine, id rib.PrefixID, prefix route.Prefix) (cost int) {
	if l.Families != 0 && !l.Families.Has(prefix.Family) {
		return 0
	}
	if l.search == nil {
		cost = l.copyOut(e, id, prefix)
		l.found = len(l.page) > 0
		return cost + l.attrSearch.takeWork()
	}
	routes, cost := l.count(e, id, prefix)
	l.found = routes > 0
	return cost + l.attrSearch.takeWork() + l.search.add(prefix, routes)
}

func (l *lister) copyOut(e *Engine, id rib.PrefixID, prefix route.Prefix) (cost int) {
	before := len(l.page)
	if l.View > route.LocRIB {
		cost = l.visitEntries(e, id, prefix)
	} else {
		cost = l.visitPaths(e, id, prefix)
	}
	cost += copyCost*(len(l.page)-before) + l.copier.takeWork()
	if l.RejectedBy != "" {
		kept := slices.DeleteFunc(l.page[before:], func(r listed) bool { return r.RejectedBy != l.RejectedBy })
		l.page = l.page[:before+len(kept)]
	}
	return cost
}

func (l *lister) visitPaths(e *Engine, id rib.PrefixID, prefix route.Prefix) (cost int) {
	for _, path := range e.rib.Paths(id) {
		cost++
		attrs := l.attrsOf(e, id, path)
		// A rejected route is matched as it is shown, with its reason.
		if attrs == 0 || !l.Rejected && !l.selectsPath(e, path, attrs) {
			continue
		}
		r := e.routeOf(id, path)
		r.Attrs = l.copier.copy(e.rib, attrs)
		if l.View != route.LocRIB {
			r.Peer, r.PathID = r.Source, path.RemoteID
		}
		if path.Outcome != rib.Accepted {
			v := e.importVerdict(prefix, path, false)
			r.RejectedBy, r.Reason, cost = v.Rule, v.Reason, cost+policyCost
		}
		if l.Rejected {
			r.Attrs, cost = e.policies.WithReason(r.Attrs, r.Reason), cost+copyCost+l.searchCost(r.Attrs)
			if !Selects(&l.Query, &r) {
				continue
			}
		}
		l.page = append(l.page, listed{Route: r})
	}
	return cost
}

// attrsOf returns what a path has in the view, or 0 if it is not listed.
func (l *lister) attrsOf(e *Engine, id rib.PrefixID, path *rib.Path) rib.AttrID {
	src := e.rib.Source(path.Source)
	if l.wanted != nil && (src.Kind == rib.Local || src.Closed() || !l.wanted(e.slots[src.Slot].config)) {
		return 0
	}
	switch {
	case l.View == route.LocRIB:
		// A closed source's path stays in Loc-RIB until the sweep has decided again.
		if path == e.rib.BestPath(id) {
			return path.Post
		}
	case src.Closed():
	case l.View == route.AdjInPost:
		return path.Post
	case src.Kind != rib.Local && (!l.Rejected || path.Outcome != rib.Accepted):
		return path.Pre
	}
	return 0
}

func (l *lister) visitEntries(e *Engine, id rib.PrefixID, prefix route.Prefix) (cost int) {
	cost = 2
	for h := range l.listing.Holdings(id, l.View) {
		cost += 2
		if !l.selectsHolding(e, &h) {
			continue
		}
		r := e.routeOf(id, e.rib.Path(h.Path))
		r.PathID, r.Validity, r.Attrs = h.PathID, h.Validity, l.copier.copy(e.rib, h.Attrs)
		if !h.Withheld {
			l.page = append(l.page, listed{r, h.To.Clone()})
			continue
		}
		first, examination := len(l.page), l.listing.Examine(id, h.Path)
		cost += 2 * policyCost
		for slot := range h.To.All() {
			v := examination.Verdict(slot)
			r.RejectedBy, r.Reason = whyWithheld(&v, e.slots[slot], prefix.Family, h.Rejected), v.Reason
			if len(l.page) == first || l.page[len(l.page)-1].RejectedBy != r.RejectedBy {
				l.page = append(l.page, listed{Route: r})
			}
			l.page[len(l.page)-1].to.Add(slot)
			cost += policyCost
		}
	}
	return cost
}

func (l *lister) selectsPath(e *Engine, path *rib.Path, attrs rib.AttrID) bool {
	return l.selectsStates(path.Validity(), path.ASPA()) && l.attrSearch.selects(e, &l.Query, attrs)
}

// selectsHolding reads the holding's path only if it must, as that is a cache miss.
func (l *lister) selectsHolding(e *Engine, h *adjribout.Holding) bool {
	return (h.Rejected || !l.Rejected) &&
		(len(l.RPKI)+len(l.ASPA) == 0 || l.selectsStates(h.Validity, e.rib.Path(h.Path).ASPA())) &&
		l.attrSearch.selects(e, &l.Query, h.Attrs)
}

// routeOf describes a path by what is the same in every view.
func (e *Engine) routeOf(id rib.PrefixID, path *rib.Path) Route {
	prefix, _ := e.rib.Prefix(id)
	src := e.rib.Source(path.Source)
	return Route{
		Prefix: prefix.Netip(), Source: src.Address, Validity: path.Validity(), ASPA: path.ASPA(),
		Best: path == e.rib.BestPath(id), Stale: path.LongLived() || src.Stale(prefix.Family, path), Damped: path.Damped(),
		Time: time.UnixMicro(path.Entered(route.AdjInPre)),
	}
}
