package engine

import (
	"slices"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A page is prefixes on their way from the live engine to a shadow.
type page struct {
	prefixes []copiedPrefix
	paths    []copiedPath
	bytes    []byte
	trials   []trialPrefix
}

type copiedPrefix struct {
	prefix route.Prefix
	paths  []copiedPath
}

type copiedPath struct {
	rib.Copy
	from *shadowPeer // nil: originated here
	post rib.AttrID
}

// A trialPrefix is a prefix in the shadow, and how it stood before the change.
type trialPrefix struct {
	copiedPrefix
	id     rib.PrefixID
	locRIB rib.AttrID
	sent   adjribout.Baseline
}

func (p *page) keep(attrs route.Attrs) route.Attrs {
	p.bytes = append(p.bytes, attrs...)
	return p.bytes[len(p.bytes)-len(attrs):]
}

// run goes round the prefixes as the live sweep would, which decides who meets a limit.
func (s *shadow) run(p *Planner) error {
	if len(s.sweep.jobs) == 0 && !s.everyPrefix && licenseOf(p.From) == licenseOf(p.To) {
		return nil
	}
	for at := (cursor{start: p.original.sweepFrom, next: p.original.sweepFrom}); !at.done; {
		s.page = page{s.page.prefixes[:0], s.page.paths[:0], s.page.bytes[:0], s.page.trials[:0]}
		err := p.read(func(live *Engine) {
			at.turn(live.rib, func(id rib.PrefixID, prefix route.Prefix) int { return s.copyPrefix(live.rib, id, prefix) })
		})
		if err != nil {
			return err
		}
		s.tryPage()
	}
	s.admit()
	s.decide()
	for i := range s.waiting {
		s.conclude(&s.waiting[i])
	}
	for _, sp := range s.copies {
		if (sp.source.Reimporting() || sp.peer.recountDue) && !sp.source.Closed() && sp.peer.session != nil && sp.peer.shutsDown() {
			sp.peer.enforceMaxPrefixes()
		}
	}
	return nil
}

// peerOf also reports whether the shadow knows the source. It does not know one that
// has come up since the plan began.
func (s *shadow) peerOf(src *rib.Source) (sp *shadowPeer, known bool) {
	if src.Kind == rib.Local {
		return nil, true
	}
	if !src.Closed() && int(src.Slot) < len(s.bySlot) {
		sp = s.bySlot[src.Slot]
	}
	return sp, sp != nil
}

func (s *shadow) revalidates(prefix route.Prefix) bool {
	return slices.ContainsFunc(s.covers, func(covers func(route.Prefix) bool) bool { return covers(prefix) })
}

// copyPrefix runs on the live engine's goroutine, while the shadow's waits.
func (s *shadow) copyPrefix(live *rib.Table, id rib.PrefixID, prefix route.Prefix) (cost int) {
	affected := s.everyPrefix || s.revalidates(prefix)
	for _, path := range live.Paths(id) {
		sp, _ := s.peerOf(live.Source(path.Source))
		affected = affected || path.Outcome == rib.Held || sp != nil && (sp.source.Closed() || sp.source.Reimporting())
		cost++
	}
	if !affected {
		return cost
	}
	start := len(s.page.paths)
	for _, path := range live.Paths(id) {
		sp, known := s.peerOf(live.Source(path.Source))
		if !known {
			continue
		}
		c := rib.Copy{Pre: s.page.keep(live.Attrs.Bytes(path.Pre)), Path: *path, Best: path == live.BestPath(id)}
		if path.Post != 0 && path.Post != path.Pre {
			c.Post = s.page.keep(live.Attrs.Bytes(path.Post))
		}
		s.page.paths = append(s.page.paths, copiedPath{Copy: c, from: sp})
		cost += copyCost/2 + c.Pre.Work()
	}
	s.page.prefixes = append(s.page.prefixes, copiedPrefix{prefix, s.page.paths[start:]})
	return cost
}

// swapKinds turns the sources between their kinds before and after the change.
func (s *shadow) swapKinds() {
	for _, sp := range s.copies {
		sp.kind, sp.source.Kind = sp.source.Kind, sp.kind
	}
}

func (s *shadow) tryPage() {
	s.TakeOutput() // a shadow logs and closes nothing
	s.swapKinds()
	for _, copied := range s.page.prefixes {
		// A prefix that was withdrawn and announced again can come round twice.
		if s.rib.Lookup(copied.prefix) == 0 {
			s.page.trials = append(s.page.trials, s.adopt(copied))
		}
	}
	s.swapKinds()
	s.admit()
	for i := range s.page.trials {
		s.revise(&s.page.trials[i])
	}
	s.decide()
	for i := range s.page.trials {
		if t := &s.page.trials[i]; s.holdsBack(t.id) {
			s.waiting = append(s.waiting, s.keep(*t))
		} else {
			s.conclude(t)
		}
	}
	s.forecast.EndBatch()
	s.rib.Collect()
}

func (s *shadow) adopt(copied copiedPrefix) trialPrefix {
	t := trialPrefix{copiedPrefix: copied, id: s.table.Place(copied.prefix)}
	for i := len(t.paths) - 1; i >= 0; i-- {
		if c := &t.paths[i]; c.from == nil {
			s.table.Adopt(t.id, s.local, &c.Copy, nil)
		} else {
			s.table.Adopt(t.id, c.from.source, &c.Copy, c.from.flaps)
		}
	}
	i := 0
	for _, path := range s.rib.Paths(t.id) {
		t.paths[i].post = path.Post
		i++
	}
	t.locRIB, t.sent = s.rib.LocRIB(t.id), s.forecast.Before(t.id)
	return t
}

func (s *shadow) admit() {
	for s.rib.Admit(sliceSize) {
		s.decide()
	}
}

func (s *shadow) revise(t *trialPrefix) {
	s.rib.Touch(t.id)
	if s.revalidates(t.prefix) {
		s.rib.Revalidate(t.id)
	} else {
		s.rib.Revise(t.id)
	}
	for i := range t.paths {
		if sp := t.paths[i].from; sp != nil && sp.returned != nil && !sp.returned.Closed() && sp.peer.latest.Families.Has(t.prefix.Family) {
			s.rib.Announce(sp.returned, t.paths[i].Pre, []route.NLRI{{Prefix: t.prefix, PathID: t.paths[i].Path.RemoteID}})
		}
	}
}

func (s *shadow) decide() {
	s.rib.Decide(func(rib.PrefixID, []rib.Candidate, int) {})
	s.limits.enforce()
}

func (s *shadow) holdsBack(id rib.PrefixID) bool {
	for _, path := range s.rib.Paths(id) {
		if path.Outcome == rib.Held {
			return true
		}
	}
	return false
}

// keep copies a trial out of its page.
func (s *shadow) keep(t trialPrefix) trialPrefix {
	t.paths, t.sent = slices.Clone(t.paths), s.forecast.Keep(t.sent)
	s.rib.Attrs.Assign(new(rib.AttrID), t.locRIB)
	for i := range t.paths {
		t.paths[i].Pre, t.paths[i].Post = nil, nil
		s.rib.Attrs.Assign(new(rib.AttrID), t.paths[i].post)
	}
	return t
}

// conclude counts what has happened to a prefix, and drops it.
func (s *shadow) conclude(t *trialPrefix) {
	for i := range t.paths {
		c := &t.paths[i]
		if c.from == nil {
			continue
		}
		var post rib.AttrID
		if src := c.from.source; src.Reimporting() || src.Closed() || c.Path.Outcome == rib.Held || s.revalidates(t.prefix) {
			if _, id := s.rib.Find(src, route.NLRI{Prefix: t.prefix, PathID: c.Path.RemoteID}); id != 0 {
				post = s.rib.Path(id).Post
			}
			c.from.accepted.add(t.prefix, c.post, post)
		}
	}
	s.locRIB.add(t.prefix, t.locRIB, s.rib.LocRIB(t.id))
	s.forecast.Compare(t.id, t.sent)
	s.table.Drop(t.id)
}
