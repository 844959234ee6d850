package compare

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
)

// The old server's table for a member has every path that passes the export filter. This file
// works out which of them the member was sent.

// announces reports whether a path to the current prefix is the member's own.
func (s *sentComparer) announces(m *member, p path) bool {
	p.from = nil
	r := originOf(&p, s.received.paths(s.prefix), nil)
	return r != nil && r.member == m
}

// chooseSent returns none of the member's own paths, and without ADD-PATH only the best.
func (s *sentComparer) chooseSent(m *member, paths []path) []path {
	isOwn := func(p path) bool { return p.from == m }
	if m.addPathOut.Has(s.prefix.Family) {
		return slices.DeleteFunc(paths, isOwn)
	}
	// From a table that all members share, BIRD's "secondary" sends the first path that it may.
	shared := s.table == nil || s.table.Name == "" || strings.HasPrefix(s.table.Name, "master")
	if shared {
		m.firstPathAssumed = true
		paths = slices.DeleteFunc(paths, isOwn)
	}
	// Paths with an identifier are in a record of their own (RFC 8050 §4), with its own first.
	if rival := slices.IndexFunc(paths, func(p path) bool { return p.addPath != paths[0].addPath }); rival > 0 {
		m.orderAssumed = true
		if s.prefers(&paths[rival], &paths[0], shared) {
			paths[0] = paths[rival]
		}
	}
	return slices.DeleteFunc(paths[:min(1, len(paths))], isOwn)
}

// prefers is the decision of RFC 4271 §9.1.2.2 between two external paths.
func (s *sentComparer) prefers(a, b *path, shared bool) bool {
	x, y := s.rankOf(a, shared), s.rankOf(b, shared)
	order := cmp.Or(cmp.Compare(y.LocalPref, x.LocalPref), cmp.Compare(x.PathLength, y.PathLength), cmp.Compare(x.Origin, y.Origin))
	if x.NeighborAS == y.NeighborAS {
		order = cmp.Or(order, cmp.Compare(x.MED, y.MED))
	}
	if a.from != nil && b.from != nil {
		order = cmp.Or(order, a.from.routerID.Compare(b.from.routerID), a.from.address.Compare(b.from.address))
	}
	return order < 0
}

func (s *sentComparer) rankOf(p *path, shared bool) route.Summary {
	rank := p.attrs.Summary()
	// A shared table was sorted before the export filter could prepend.
	if r := originOf(p, s.received.paths(s.prefix), nil); shared && r != nil {
		rank.PathLength = r.attrs.Summary().PathLength
	}
	return rank
}
