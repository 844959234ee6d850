package engine

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A job is something that prefixes must be visited for.
type job struct {
	revise   rib.Region              // sources have closed, gone stale or changed policy
	export   rib.Region              // targets or settings have changed
	covers   func(route.Prefix) bool // ROAs have changed
	reverify bool                    // ASPA records have changed
	// follows makes it no work of its own: it is done with the jobs before it.
	follows bool
	done    func()

	end sweepPosition
}

// A sweepPosition is a point in the sweep's rounds of the table.
type sweepPosition struct {
	lap  int
	next rib.PrefixID
}

func (p sweepPosition) before(q sweepPosition) bool {
	return p.lap < q.lap || p.lap == q.lap && p.next < q.next
}

// The sweep goes round the prefixes for as long as it has jobs, and a job is done after
// one full round. A thousand sessions lost at once therefore cost one round. It skips the
// prefixes that no job needs, so losing a small member costs little.
type sweep struct {
	rib  *rib.Table
	at   sweepPosition
	jobs []job
	// What all the jobs need together.
	visited, exported rib.Region
}

func (s *sweep) add(j job) {
	j.end = sweepPosition{s.at.lap + 1, s.at.next}
	if j.follows {
		j.end = s.at
		if len(s.jobs) > 0 {
			j.end = s.jobs[len(s.jobs)-1].end
		}
	}
	s.jobs = append(s.jobs, j)
	s.include(&j)
}

func (s *sweep) include(j *job) {
	s.visited.Include(j.revise)
	s.visited.Include(j.export)
	s.exported.Include(j.export)
	if j.covers != nil || j.reverify {
		s.visited.Include(rib.WholeTable())
	}
	s.rib.Revising = s.rib.Revising || j.reverify || !j.revise.Empty()
	s.rib.Reverifying = s.rib.Reverifying || j.reverify
}

// advance visits one slice, and reports whether there were jobs.
func (s *sweep) advance(t turn) bool {
	if len(s.jobs) == 0 {
		return false
	}
	var covers []func(route.Prefix) bool
	for i := range s.jobs {
		if s.jobs[i].covers != nil {
			covers = append(covers, s.jobs[i].covers)
		}
	}
	end := s.rib.End()
	id := s.visited.Next(max(1, s.at.next), end)
	for left := sliceSize; left > 0 && id < end; left, id = left-1, s.visited.Next(id+1, end) {
		if s.rib.Due() && !t.decideAndContinue() {
			break
		}
		prefix, used := s.rib.Prefix(id)
		if !used {
			continue
		}
		if s.exported.Has(id) {
			s.rib.Touch(id)
		}
		if slices.ContainsFunc(covers, func(f func(route.Prefix) bool) bool { return f(prefix) }) {
			s.rib.Revalidate(id)
		} else if s.rib.Revising {
			s.rib.Revise(id)
		}
	}
	s.at.next = id
	if id >= end {
		s.at = sweepPosition{lap: s.at.lap + 1}
	}
	return true
}

// revalidating reports whether some routes have yet to be validated against the latest VRPs.
func (s *sweep) revalidating() bool {
	return slices.ContainsFunc(s.jobs, func(j job) bool { return j.covers != nil })
}

// finish ends the jobs that have had a full round. Their last slice has been flushed.
func (s *sweep) finish() {
	ended := func() bool { return len(s.jobs) > 0 && !s.at.before(s.jobs[0].end) }
	if !ended() {
		return
	}
	for ended() {
		done := s.jobs[0].done
		s.jobs[0], s.jobs = job{}, s.jobs[1:]
		if done != nil {
			done()
		}
	}
	s.visited, s.exported, s.rib.Revising, s.rib.Reverifying = rib.Region{}, rib.Region{}, false, false
	for i := range s.jobs {
		s.include(&s.jobs[i])
	}
	// Every change starts from the same place, so that a plan can predict it.
	if len(s.jobs) == 0 {
		s.at = sweepPosition{}
	}
}
