package archive

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

// samePath returns a path's place in another state of its prefix, or -1.
func samePath(p *record.Path, other *prefixState) int {
	for i := range other.Paths {
		if q := &other.Paths[i]; q.Local == p.Local && q.Slot == p.Slot && q.Source == p.Source && q.RemoteID == p.RemoteID {
			return i
		}
	}
	return -1
}

// cause finds what led to a difference. Several sweeps can run at once, so it goes by what has
// happened to the paths: first to those that the difference is about, then to any other.
func (d *differ) cause(diff *difference) Cause {
	if diff.path >= 0 {
		if c, found := d.causeOf(samePath(&d.after.Paths[diff.path], &d.before), diff.path); found {
			return c
		}
	}
	if diff.old >= 0 {
		if c, found := d.causeOf(diff.old, samePath(&d.before.Paths[diff.old], &d.after)); found {
			return c
		}
	}
	if diff.view >= route.LocRIB {
		if c, found := d.causeOfAny(); found {
			return c
		}
	}
	checked := slices.ContainsFunc(d.after.Paths, func(p record.Path) bool { return p.Validity != route.Unchecked })
	switch {
	case d.note&record.DuringDrain != 0 && diff.view == route.AdjOutPost:
		return Cause{Kind: CauseDrain}
	case d.note&record.DuringRevision == 0 && checked:
		return Cause{Kind: CauseRPKI}
	}
	return Cause{Kind: CauseRevision, Revision: d.after.server().Revision}
}

func (d *differ) causeOfAny() (Cause, bool) {
	for i := range d.before.Paths {
		if c, found := d.causeOf(i, samePath(&d.before.Paths[i], &d.after)); found {
			return c, true
		}
	}
	for i := range d.after.Paths {
		if samePath(&d.after.Paths[i], &d.before) < 0 {
			return d.causeOf(-1, i)
		}
	}
	return Cause{}, false
}

// causeOf says what has happened to a path, unless that is nothing or a change of policy. Either
// of its places may be -1.
func (d *differ) causeOf(before, after int) (c Cause, found bool) {
	if after < 0 {
		return d.causeOfLoss(&d.before.Paths[before]), true
	}
	is := &d.after.Paths[after]
	c.Peer = d.after.source(is)
	if before < 0 || !bytes.Equal(d.before.Paths[before].Pre, is.Pre) {
		if is.Local {
			c.Kind = CauseOriginated
		}
		return c, true
	}
	switch was := &d.before.Paths[before]; {
	case is.LongLived && !was.LongLived:
		c.Kind, c.Detail = CauseStale, "its long-lived period has begun"
	case is.LongLived != was.LongLived:
	case (is.Validity == route.Unchecked) != (was.Validity == route.Unchecked):
		return c, false
	case is.Validity != was.Validity:
		c = Cause{Kind: CauseRPKI, Detail: fmt.Sprintf("%v became %v", was.Validity, is.Validity)}
	case is.ASPA != was.ASPA && d.note&record.DuringRevision == 0:
		c = Cause{Kind: CauseRPKI, Detail: fmt.Sprintf("ASPA %v became %v", was.ASPA, is.ASPA)}
	case is.Damped != was.Damped:
		c.Kind = CauseDamping
	case !is.Local && is.Post != nil && heldBack(was) && d.note&record.DuringRevision == 0:
		c.Kind = CauseLimit
	default:
		return c, false
	}
	return c, true
}

func (d *differ) causeOfLoss(p *record.Path) Cause {
	s := &d.before
	sender, sent := d.note.Sender()
	switch {
	case p.Local:
		return Cause{Kind: CauseOriginated}
	case !s.held(p):
		return s.causeOfEnd(p.Slot, func(then *peer) bool { return then.Source == p.Source })
	case sent && sender == p.Slot && !s.stale(p):
		return Cause{Kind: CauseUpdate, Peer: s.source(p)}
	}
	return Cause{Kind: CauseStale, Peer: s.source(p), Detail: staleExpired}
}

const staleExpired = "it was not announced again in time"

// causeOfEnd says what ended the latest time during which something held for a peer.
func (m moment) causeOfEnd(slot record.Slot, held func(*peer) bool) Cause {
	history := m.history(slot)
	last := upTo(history, m.tick) - 1
	for last >= 0 && (history[last].value == nil || !held(history[last].value)) {
		last--
	}
	c := Cause{Kind: CauseSessionDown, Peer: m.peer(slot).Address}
	if last < 0 {
		return c
	}
	if c.Peer = history[last].value.Address; !history[last].value.Up {
		c.Kind, c.Detail = CauseStale, staleExpired
	}
	for _, next := range history[last+1:] {
		switch p := next.value; {
		case p == nil || p.Removed:
			return Cause{Kind: CauseRevision, Revision: valueAt(m.servers, next.tick).Revision, Detail: c.Peer.String() + " was removed"}
		case c.Kind == CauseStale || p.Up:
			return c
		case p.Ended != "": // the reason may come a little after the routes have gone
			c.Detail = p.Ended
			return c
		}
	}
	return c
}
