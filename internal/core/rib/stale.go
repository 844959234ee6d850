package rib

import "github.com/ribglass/ribglass/internal/core/route"

// MarkStale makes every route of a family stale until it is announced again: for a
// graceful restart (RFC 4724 §4.2), or else an enhanced route refresh (RFC 7313 §4).
func (s *Source) MarkStale(f route.Family, restart bool) {
	family := &s.families[f]
	family.generation++
	family.restarting = family.restarting || restart
	c := &family.counts
	c.Stale = c.Outcomes[Accepted] - c.LongLived
	c.StaleBest = c.Best - c.LongLivedBest
}

// DropStale expires the routes that are stale now. Revise removes them.
func (s *Source) DropStale(f route.Family) {
	family := &s.families[f]
	family.oldest, family.longLived = family.generation, false
}

// KeepStale starts the long-lived period (RFC 9494 §4.2). Revise marks the routes.
func (s *Source) KeepStale(f route.Family) { s.families[f].longLived = true }

// EndRestart says that the routes left stale by a restart have all been revised
// away, unless another restart has begun.
func (s *Source) EndRestart(f route.Family) {
	if family := &s.families[f]; family.oldest == family.generation {
		family.restarting = false
	}
}

// Stale reports whether a graceful restart is keeping the path. Closing the source ends the restart.
func (s *Source) Stale(f route.Family, p *Path) bool {
	family := &s.families[f]
	return family.restarting && !s.closed && p.generation != family.generation && !p.LongLived()
}

func (f *sourceFamily) expired(p *Path) bool { return int16(p.generation-f.oldest) < 0 }

func (f *sourceFamily) becomesLongLived(p *Path) bool {
	return f.longLived && p.generation != f.generation && !p.LongLived()
}

// Revise brings a prefix's paths into line with their sources: closed, stale, or
// under a new policy or new ASPA records. Whatever it changes is touched.
func (t *Table) Revise(prefix PrefixID) { t.revise(prefix, false) }

// Revalidate is Revise for a prefix whose ROAs have changed.
func (t *Table) Revalidate(prefix PrefixID) {
	t.Touch(prefix)
	t.revise(prefix, true)
}

func (t *Table) revise(prefix PrefixID, everyPath bool) {
	record := t.record(prefix)
	f := record.prefix.Family
	// Importing a path again can move it in the list, so the work is listed first.
	due := t.candidates[:0]
	for id, p := range t.Paths(prefix) {
		t.countStep()
		src := t.sources[p.Source]
		if family := &src.families[f]; everyPath || src.closed || src.reimport > 0 || family.expired(p) || family.becomesLongLived(p) ||
			t.aspaOutdated(src, p) {
			due = append(due, Candidate{id, p, src})
		}
	}
	t.candidates = due
	for _, c := range due {
		family := &c.Source.families[f]
		longLived := c.Path.LongLived() || family.becomesLongLived(c.Path)
		if c.Source.closed || family.expired(c.Path) || longLived && t.hasNoLLGR(c.Path) {
			t.remove(c.Source, prefix, c.ID)
			continue
		}
		t.reimportPath(c.Source, prefix, c.ID, longLived)
	}
	if record.flags&touched != 0 {
		record.flags |= revised
	}
}

// Either the peer or import policy may attach NO_LLGR (RFC 9494 §4.2).
func (t *Table) hasNoLLGR(p *Path) bool {
	return t.Attrs.Summary(p.Pre).Flags&route.NoLLGR != 0 ||
		p.Post != 0 && t.Attrs.Summary(p.Post).Flags&route.NoLLGR != 0
}

func (t *Table) withLongLivedMark(attrs AttrID) AttrID {
	t.workDone += t.Attrs.Bytes(attrs).Work()
	t.editor.Reset(t.Attrs.Bytes(attrs))
	t.editor.AddCommunity(route.CommunityLLGRStale)
	return t.Attrs.Intern(t.editor.Attrs())
}
