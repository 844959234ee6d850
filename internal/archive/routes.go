package archive

import (
	"bytes"
	"context"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A lister finds the routes of a query, a prefix at a time.
type lister struct {
	engine.Query
	past       *Past
	wanted     map[netip.Addr]bool // nil: every peer, and the speaker itself
	recipients recipients

	state prefixState
	found []listed // of the latest prefix
	to    record.Peers
}

// A listed route of an Adj-RIB-Out view stands for one to each of some peers.
type listed struct {
	engine.Route
	to record.Peers
}

func (p *Past) lister(q engine.Query, wanted map[netip.Addr]bool) (*lister, error) {
	return &lister{Query: q, past: p, wanted: wanted, recipients: p.moment.recipients(wanted)}, engine.CheckQuery(&q)
}

// Routes calls yield with each route that q selects, by prefix, among the wanted peers or, for
// nil, all.
func (p *Past) Routes(ctx context.Context, q engine.Query, wanted map[netip.Addr]bool, yield func(engine.Route) bool) error {
	l, err := p.lister(q, wanted)
	if err != nil {
		return err
	}
	return l.each(ctx, func() bool { return l.emit(yield) })
}

// RoutesIn is Routes for the prefixes of a window. It only counts the other routes.
func (p *Past) RoutesIn(ctx context.Context, q engine.Query, w engine.Window, wanted map[netip.Addr]bool, yield func(engine.Route) bool) (engine.Margins, error) {
	type counted struct {
		prefix route.Prefix
		routes int
	}
	var (
		margins engine.Margins
		window  []counted
	)
	l, err := p.lister(q, wanted)
	if err == nil {
		err = engine.CheckWindow(w)
	}
	if err != nil {
		return margins, err
	}
	err = l.each(ctx, func() bool {
		next, order := counted{l.state.prefix, l.count()}, 1
		if w.From.IsValid() {
			order = next.prefix.Compare(route.PrefixFrom(w.From))
		}
		switch {
		case w.Backward && order > 0, !w.Backward && order < 0:
			margins.Behind += next.routes
		case len(window) < w.Prefixes:
			window = append(window, next)
		case w.Backward:
			margins.Beyond, window = margins.Beyond+window[0].routes, append(window[1:], next)
		default:
			margins.Beyond += next.routes
		}
		return true
	})
	if err != nil || len(window) == 0 {
		return margins, err
	}
	first, last := record.PrefixKey(&window[0].prefix), record.PrefixKey(&window[len(window)-1].prefix)
	return margins, l.eachBetween(ctx, first, last, func() bool { return l.emit(yield) })
}

// keysOf returns the range of a prefix, of all that it covers, or without one of all prefixes.
func keysOf(prefix netip.Prefix, match engine.PrefixMatch) (first, last record.Key) {
	if !prefix.IsValid() {
		return record.IPv4Table.First(), record.IPv6Table.Last()
	}
	first = record.PrefixKey(new(route.PrefixFrom(prefix)))
	if match == engine.MatchMoreSpecific {
		return first, first.LastWithin()
	}
	return first, first
}

// each calls visit for each prefix that has routes, which are in found.
func (l *lister) each(ctx context.Context, visit func() (more bool)) error {
	if !l.Prefix.IsValid() || l.Match != engine.MatchLongest {
		first, last := keysOf(l.Prefix, l.Match)
		return l.eachBetween(ctx, first, last, visit)
	}
	for bits := l.Prefix.Bits(); bits >= 0 && len(l.found) == 0; bits-- {
		key, _ := keysOf(netip.PrefixFrom(l.Prefix.Addr(), bits), engine.MatchExact)
		if err := l.eachBetween(ctx, key, key, visit); err != nil {
			return err
		}
	}
	return nil
}

func (l *lister) eachBetween(ctx context.Context, first, last record.Key, visit func() (more bool)) error {
	return l.past.eachLatest(ctx, first, last, func(rec *store.Record) (more bool, err error) {
		if l.found = l.found[:0]; l.Families != 0 && !l.Families.Has(rec.Key.Prefix().Family) {
			return true, nil
		}
		if err := l.state.decode(l.past.moment, &rec.Key, rec.Tick, rec.Value); err != nil {
			return false, err
		}
		if l.View > route.LocRIB {
			l.findEntries()
		} else {
			l.findPaths()
		}
		return len(l.found) == 0 || visit(), nil
	})
}

func (l *lister) add(r *engine.Route) *listed {
	l.found = slices.Grow(l.found, 1)[:len(l.found)+1]
	added := &l.found[len(l.found)-1]
	added.Route, added.to = *r, added.to[:0]
	return added
}

func (l *lister) findPaths() {
	s := &l.state
	for i := range s.Paths {
		p := &s.Paths[i]
		switch {
		case l.wanted != nil && (p.Local || !s.held(p) || !l.wanted[s.source(p)]),
			l.View == route.LocRIB && !p.Best,
			l.View != route.LocRIB && !s.held(p),
			l.View == route.AdjInPost && p.Post == nil,
			l.View == route.AdjInPre && (p.Local || l.Rejected && p.Post != nil):
			continue
		}
		r := s.route(p, l.View)
		if l.Rejected {
			r.Attrs = policy.WithReason(l.past.ASN, r.Attrs, r.Reason)
		}
		if (l.RejectedBy == "" || l.RejectedBy == r.RejectedBy) && engine.Selects(&l.Query, &r) {
			l.add(&r)
		}
	}
}

func (l *lister) findEntries() {
	s := &l.state
	for i := range s.Entries {
		e := &s.Entries[i]
		if !inView(e, l.View) || !e.To.Select(&l.to, l.recipients[s.prefix.Family]) {
			continue
		}
		switch r := s.outRoute(e, l.View); {
		case !engine.Selects(&l.Query, &r):
		case !e.Sent:
			l.findWithheld(e, &r)
		case !l.Rejected && l.RejectedBy == "":
			added := l.add(&r)
			added.to = append(added.to, l.to...)
		}
	}
}

// findWithheld lists an offered route for the peers in to, with what keeps it from each.
func (l *lister) findWithheld(e *record.Entry, r *engine.Route) {
	var last *listed
	for slot := range l.to.All() {
		v := l.state.withheld(e.Path, slot)
		if l.Rejected && !l.state.rejects(e.Path, slot) || l.RejectedBy != "" && l.RejectedBy != v.rule {
			continue
		}
		if last == nil || last.RejectedBy != v.rule {
			r.RejectedBy, r.Reason = v.rule, v.reason
			last = l.add(r)
		}
		last.to.Insert(slot)
	}
}

func (l *lister) count() (routes int) {
	for i := range l.found {
		routes += max(1, l.found[i].to.Len())
	}
	return routes
}

func (l *lister) emit(yield func(engine.Route) bool) (more bool) {
	for i := range l.found {
		r := l.found[i].Route
		if r.Attrs = bytes.Clone(r.Attrs); l.View <= route.LocRIB && !yield(r) {
			return false
		}
		for slot := range l.found[i].to.All() {
			if r.Peer = l.state.peer(slot).Address; !yield(r) {
				return false
			}
		}
	}
	return true
}
