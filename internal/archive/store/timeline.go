package store

import (
	"fmt"
	"slices"
	"time"
)

// A Timeline is what the store held at one moment. It does not change.
type Timeline struct {
	// Stretches are in the order in which they were recorded, which is that of their times
	// unless the clock has been set back.
	Stretches []Stretch
	gaps      []Gap
}

// A Stretch is a part of a segment during which the clock did not step.
type Stretch struct {
	*Segment
	From, To Tick // both are part of it
	// Earliest is the first tick that belongs to no stretch before. The tables are known
	// from From on, but events from here.
	Earliest Tick
	offset   Tick
}

// Time returns what the clock showed at a tick.
func (s *Stretch) Time(t Tick) time.Time { return timeOf(t + s.offset) }

// Start returns the time of From.
func (s *Stretch) Start() time.Time { return s.Time(s.From) }

// End returns the time of To.
func (s *Stretch) End() time.Time { return s.Time(s.To) }

// Within returns the stretch's ticks from one time to another, of which zero is no bound.
// There are none if first is above last.
func (s *Stretch) Within(since, until time.Time) (first, last Tick) {
	first, last = s.Earliest, s.To
	if !since.IsZero() {
		first = max(first, tickOf(since)-999-s.offset)
	}
	if !until.IsZero() {
		last = min(last, tickOf(until)-s.offset)
	}
	return first, last
}

// Timeline returns all that can be read now.
func (s *Store) Timeline() *Timeline {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.timeline(true)
}

func (s *Store) timeline(toRead bool) *Timeline {
	var (
		t       Timeline
		open    *Gap // began after the latest stretch
		follows bool // the latest stretch has no gap after it
	)
	begin := func(g Gap) {
		if n := len(t.Stretches); n > 0 {
			g.From = t.Stretches[n-1].End()
		}
		open = &g
	}
	end := func(at time.Time) {
		if open != nil && at.After(open.From) {
			open.To = at
			t.gaps = append(t.gaps, *open)
		}
		open = nil
	}
	for i, seg := range s.segments {
		if i > 0 && seg.number > s.segments[i-1].number+1 {
			begin(Gap{Kind: GapDamaged, Detail: fmt.Sprintf("the file of segment %08d is missing", s.segments[i-1].number+1)})
			follows = false
		}
		stretches := s.stretchesOf(seg, toRead, follows)
		for n, stretch := range stretches {
			if n > 0 {
				begin(Gap{Kind: GapClock})
			}
			end(stretch.Start())
			t.Stretches = append(t.Stretches, stretch)
		}
		after, gap := seg.following()
		switch {
		case len(stretches) > 0 && gap:
			begin(after)
		case seg.damage != nil:
			if open != nil && open.Kind == GapDamaged || !follows {
				end(seg.begun)
				after.From = seg.begun
				open = &after
			} else {
				begin(after)
			}
		case len(stretches) == 0:
			continue
		}
		follows = !gap
	}
	if problem, has := s.currentProblem(); has && open == nil {
		begin(problem)
	}
	if open != nil {
		t.gaps = append(t.gaps, *open)
	}
	return &t
}

// following returns the gap after the segment, without its times.
func (seg *segment) following() (g Gap, has bool) {
	switch {
	case seg.damage != nil:
		return Gap{Kind: GapDamaged, Detail: seg.damage.detail, File: seg.damage.file}, true
	case seg.sealed():
		g.Kind, g.Detail = seg.chunks[len(seg.chunks)-1].ending, seg.chunks[len(seg.chunks)-1].detail
	default:
		g.Kind, g.Detail = seg.ending, seg.detail
	}
	if g.Kind == GapDamaged {
		g.File = seg.path + logSuffix
	}
	return g, g.Kind != GapBefore && g.Kind != continued
}

// stretchesOf leaves out the time before the snapshot was complete. follows says that the
// segment before has that time.
func (s *Store) stretchesOf(seg *segment, toRead, follows bool) (stretches []Stretch) {
	view := &Segment{Number: seg.number, store: s, segment: seg, chunks: seg.chunks}
	if seg.damage != nil {
		view.chunks = seg.chunks[:seg.damage.chunk]
	} else if seg.tail != nil {
		view.tail, seg.tailRead = new(*seg.tail), seg.tailRead || toRead
	}
	add := func(c *span) {
		n := len(stretches)
		switch {
		case c.complete == 0:
		case n > 0 && stretches[n-1].offset == c.offset:
			stretches[n-1].To = c.to
		case n > 0:
			stretches = append(stretches, Stretch{view, c.from, c.to, c.from + 1, c.offset})
		case follows:
			stretches = append(stretches, Stretch{view, c.complete, c.to, c.complete + 1, c.offset})
		default:
			stretches = append(stretches, Stretch{view, c.complete, c.to, 0, c.offset})
		}
	}
	for i := range view.chunks {
		add(&view.chunks[i].span)
	}
	if view.tail != nil {
		add(&view.tail.span)
	}
	return stretches
}

// A Moment is a place in the timeline.
type Moment struct {
	*Stretch
	Tick Tick
	// Repeated says that the clock showed this time more than once, and that this is the last.
	Repeated bool
}

// At finds a moment, or returns a *NotRecordedError.
func (t *Timeline) At(at time.Time) (m Moment, err error) {
	for i := range slices.Backward(t.Stretches) {
		s := &t.Stretches[i]
		switch tick := tickOf(at) - s.offset; {
		case tick < s.From || tick-999 > s.To:
		case m.Stretch == nil:
			m = Moment{Stretch: s, Tick: min(tick, s.To)}
		case tick-999 < s.To/1000*1000:
			m.Repeated = true
		}
	}
	if m.Stretch != nil {
		return m, nil
	}
	missing := &NotRecordedError{At: at}
	switch gaps, n := t.Gaps(at, at.Add(time.Nanosecond)), len(t.Stretches); {
	case len(gaps) > 0:
		missing.Gap = gaps[len(gaps)-1]
	case n > 0:
		missing.Gap = Gap{From: t.Stretches[n-1].End(), Kind: GapBehind}
	}
	return m, missing
}

// Gaps returns the gaps between two times, of which zero is no bound.
func (t *Timeline) Gaps(since, until time.Time) (gaps []Gap) {
	var oldest time.Time
	for i := range t.Stretches {
		if start := t.Stretches[i].Start(); i == 0 || start.Before(oldest) {
			oldest = start
		}
	}
	if len(t.gaps) > 0 && (oldest.IsZero() || t.gaps[0].From.Before(oldest)) {
		oldest = t.gaps[0].From
	}
	if !since.IsZero() && since.Before(oldest) {
		gaps = append(gaps, Gap{To: oldest, Kind: GapBefore})
	}
	for _, g := range t.gaps {
		if g.overlaps(since, until) {
			gaps = append(gaps, g)
		}
	}
	return gaps
}
