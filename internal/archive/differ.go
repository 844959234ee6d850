package archive

import (
	"bytes"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A differ compares two states of a prefix, view by view.
type differ struct {
	views route.Views
	peers map[netip.Addr]bool // nil: all

	before, after prefixState
	note          record.Note
	among         record.Peers // the recipients that count
	version       int          // of the roster at after

	found    []difference
	to, some record.Peers
	// addresses are those of the latest set of peers, which the next change often has too.
	addresses    []netip.Addr
	addressedSet record.Peers
	addressedAt  int
}

// A difference is a change before its reasons have been looked up.
type difference struct {
	view      route.View
	kind      ChangeKind
	old, path int // places in the paths before and after, or -1
	// These are for Adj-RIB-Out.
	oldEntry, entry *record.Entry
	to              record.Peers
}

func (d *differ) compare() {
	d.found = d.found[:0]
	for view := range d.views.All() {
		switch view {
		case route.AdjInPre, route.AdjInPost:
			d.compareAdjIn(view)
		case route.LocRIB:
			d.compareLocRIB()
		default:
			d.compareAdjOut(view)
		}
	}
}

func attrsIn(s *prefixState, path int, view route.View) route.Attrs {
	switch {
	case path < 0 || view == route.AdjInPre && s.Paths[path].Local:
		return nil
	case view == route.AdjInPre:
		return s.Paths[path].Pre
	}
	return s.Paths[path].Post
}

func (d *differ) isFromPeer(s *prefixState, path int) bool {
	return path >= 0 && (d.peers == nil || d.peers[s.source(&s.Paths[path])])
}

// comparePaths notes how an inward view differs between two paths.
func (d *differ) comparePaths(view route.View, old, path int, otherwiseDiffers bool) {
	diff := difference{view: view, old: old, path: path}
	switch was, is := attrsIn(&d.before, old, view), attrsIn(&d.after, path, view); {
	case was == nil && is == nil, !d.isFromPeer(&d.before, old) && !d.isFromPeer(&d.after, path):
		return
	case was == nil:
		diff.kind = Announced
	case is == nil:
		diff.kind = Withdrawn
	case !bytes.Equal(was, is) || otherwiseDiffers && view == route.LocRIB:
		diff.kind = Replaced
	case otherwiseDiffers:
		diff.kind = Reassessed
	default:
		return
	}
	d.found = append(d.found, diff)
}

func (d *differ) compareAdjIn(view route.View) {
	for i := range d.before.Paths {
		was := &d.before.Paths[i]
		path, reassessed := samePath(was, &d.after), false
		if path >= 0 && view == route.AdjInPre {
			is := &d.after.Paths[path]
			reassessed = was.Validity != is.Validity || was.ASPA != is.ASPA ||
				(was.Post == nil || is.Post == nil) && !bytes.Equal(was.Rule, is.Rule) && (!heldBack(was) || !heldBack(is))
		}
		d.comparePaths(view, i, path, reassessed)
	}
	for i := range d.after.Paths {
		if samePath(&d.after.Paths[i], &d.before) < 0 {
			d.comparePaths(view, -1, i, false)
		}
	}
}

func heldBack(p *record.Path) bool { return bytes.HasPrefix(p.Rule, []byte(engine.HeldBack)) }

func (d *differ) compareLocRIB() {
	best := func(s *prefixState) int { return slices.IndexFunc(s.Paths, func(p record.Path) bool { return p.Best }) }
	old, path := best(&d.before), best(&d.after)
	d.comparePaths(route.LocRIB, old, path, old >= 0 && samePath(&d.before.Paths[old], &d.after) != path)
}

func (d *differ) compareAdjOut(view route.View) {
	for i := range d.before.Entries {
		old := &d.before.Entries[i]
		if inView(old, view) && d.split(old, view, &d.after, nil) {
			d.found = append(d.found, difference{view, Withdrawn, old.Path, -1, old, nil, slices.Clone(d.to)})
		}
	}
	for i := range d.after.Entries {
		e := &d.after.Entries[i]
		replaces := func(old *record.Entry) {
			if !bytes.Equal(old.Attrs, e.Attrs) {
				d.found = append(d.found, difference{view, Replaced, old.Path, e.Path, old, e, slices.Clone(d.some)})
			}
		}
		if inView(e, view) && d.split(e, view, &d.before, replaces) {
			d.found = append(d.found, difference{view, Announced, -1, e.Path, nil, e, slices.Clone(d.to)})
		}
	}
}

// split leaves in to the peers of an entry that have no route with its identifier in another
// state, and reports whether there are any. The others are in some when shared is called.
func (d *differ) split(e *record.Entry, view route.View, other *prefixState, shared func(*record.Entry)) bool {
	left := e.To.Select(&d.to, d.among)
	for i := 0; left && i < len(other.Entries); i++ {
		if o := &other.Entries[i]; inView(o, view) && o.PathID == e.PathID && o.To.Select(&d.some, d.to) {
			if left = d.to.Subtract(d.some); shared != nil {
				shared(o)
			}
		}
	}
	return left
}

// appendChanges describes a difference: in several changes, if its peers had different reasons.
func (d *differ) appendChanges(into []Change, diff *difference, c Change) []Change {
	c.View, c.Kind = diff.view, diff.kind
	s, path, entry := &d.after, diff.path, diff.entry
	if diff.kind == Withdrawn {
		s, path, entry = &d.before, diff.old, diff.oldEntry
	}
	if diff.view > route.LocRIB {
		if c.Route = s.outRoute(entry, diff.view); diff.kind == Replaced {
			c.Before = bytes.Clone(diff.oldEntry.Attrs)
		}
		c.Route.Attrs = bytes.Clone(c.Route.Attrs)
		return d.appendByReason(into, diff, c)
	}
	if c.Route = s.route(&s.Paths[path], diff.view); diff.kind == Replaced {
		c.Before = bytes.Clone(attrsIn(&d.before, diff.old, diff.view))
	}
	if c.Route.Peer.IsValid() {
		c.Peers = []netip.Addr{c.Route.Peer}
	}
	c.Route.Peer, c.Route.Attrs = netip.Addr{}, bytes.Clone(c.Route.Attrs)
	switch {
	case diff.path < 0:
	case diff.view == route.LocRIB:
		c.Rule = decisionOf(&d.after.Paths[diff.path])
	case diff.view == route.AdjInPost:
		c.Rule = string(d.after.Paths[diff.path].Rule)
	}
	return append(into, c)
}

// ownRules stands for rules that are at one place in their peers' chains, under different names.
const ownRules = "a rule of each peer's own export policy"

func (d *differ) appendByReason(into []Change, diff *difference, c Change) []Change {
	type group struct {
		verdict
		peers record.Peers
	}
	var groups []group
	for slot := range diff.to.All() {
		v := d.reason(diff, slot)
		i := slices.IndexFunc(groups, func(g group) bool { return g.ruling == v.ruling })
		if i < 0 {
			i, groups = len(groups), append(groups, group{verdict: v})
		}
		if groups[i].peers.Insert(slot); groups[i].rule != v.rule {
			groups[i].rule, groups[i].reason = ownRules, 0
		}
	}
	for _, g := range groups {
		if c.Peers = d.addressesOf(g.peers); diff.view == route.AdjOutPre {
			c.Route.RejectedBy, c.Route.Reason = g.rule, g.reason
		} else {
			c.Rule = g.rule
		}
		into = append(into, c)
	}
	return into
}

// reason says what decided a difference in Adj-RIB-Out for one of its peers.
func (d *differ) reason(diff *difference, slot record.Slot) verdict {
	switch {
	case diff.kind != Withdrawn && diff.view == route.AdjOutPre:
		return d.after.withheld(diff.path, slot)
	case diff.kind != Withdrawn:
		v := d.after.verdict(&d.after.Paths[diff.path], slot)
		v.ruling = firstRule // all got the same, whichever rule accepted it
		return v
	case diff.view == route.AdjOutPost:
		if path := samePath(&d.before.Paths[diff.old], &d.after); path >= 0 && d.after.Paths[path].Examined {
			return d.after.withheld(path, slot)
		}
	}
	return verdict{ruling: noRuling}
}

func (d *differ) addressesOf(set record.Peers) []netip.Addr {
	if d.addressedAt != d.version || !slices.Equal(set, d.addressedSet) {
		d.addresses, d.addressedSet, d.addressedAt = make([]netip.Addr, 0, set.Len()), set, d.version
		for slot := range set.All() {
			d.addresses = append(d.addresses, d.after.peer(slot).Address)
		}
	}
	return d.addresses
}
