package archive

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A CountHistory is the sizes of a peer's views over time.
type CountHistory struct {
	Samples []CountSample // oldest first; each holds until the next, or until a gap
	Gaps    []store.Gap
}

// A CountSample counts a peer's routes at one time.
type CountSample struct {
	Time                     time.Time
	Up                       bool
	Received, Rejected, Sent uint64 // Rejected: by import
}

// CountHistory returns at most so many samples, or 500 for zero. If there are more, it keeps
// the lowest and the last of each part of the span, so that no dip is lost.
func (a *Archive) CountHistory(ctx context.Context, peer netip.Addr, since, until time.Time, points int) (result CountHistory, err error) {
	if points, err = limitOf("samples", points, 500, MaxChanges); err != nil {
		return result, err
	}
	result.Gaps, err = a.overSpan(ctx, since, until, func(timeline *store.Timeline) error {
		var samples []CountSample
		for i := range timeline.Stretches {
			more, err := samplesOf(ctx, &timeline.Stretches[i], peer.Unmap(), since, until)
			if err != nil {
				return err
			}
			samples = append(samples, thin(more, points)...)
		}
		slices.SortStableFunc(samples, func(a, b CountSample) int { return a.Time.Compare(b.Time) })
		result.Samples = thin(samples, points)
		return nil
	})
	return result, err
}

func samplesOf(ctx context.Context, s *store.Stretch, address netip.Addr, since, until time.Time) (samples []CountSample, err error) {
	first, last := s.Within(since, until)
	if first = max(first, s.From); first > last {
		return nil, nil
	}
	roster, err := readRoster(ctx, s)
	if err != nil {
		return nil, err
	}
	for _, slot := range roster.slotsOf(address) {
		var counts []dated[CountSample]
		ticks, key := []store.Tick{first}, record.CountTable.Key(slot)
		err := scan(ctx, s.Segment, store.Range{First: key, Last: key, Until: last}, func(rec *store.Record) (bool, error) {
			var c record.Counts
			err := c.Decode(rec.Value)
			total := func(view route.View) uint64 { return engine.Counts(c.Routes[view]).Total() }
			sample := CountSample{Received: total(route.AdjInPre), Rejected: total(route.AdjInPre) - total(route.AdjInPost), Sent: total(route.AdjOutPost)}
			counts, ticks = append(counts, dated[CountSample]{rec.Tick, sample}), append(ticks, rec.Tick)
			return true, err
		})
		if err != nil {
			return nil, err
		}
		for _, p := range roster.history(slot) {
			ticks = append(ticks, p.tick)
		}
		slices.Sort(ticks)
		for _, tick := range slices.Compact(ticks) {
			if p := (moment{roster, tick}).peer(slot); tick >= first && tick <= last && p.Address == address {
				sample := valueAt(counts, tick)
				sample.Time, sample.Up = s.Time(tick), p.Up
				samples = append(samples, sample)
			}
		}
	}
	slices.SortStableFunc(samples, func(a, b CountSample) int { return a.Time.Compare(b.Time) })
	return slices.CompactFunc(samples, func(a, b CountSample) bool { a.Time = b.Time; return a == b }), nil
}

// thin keeps the first sample and, from each of some equal spans of time, those with the fewest
// routes received and sent, and the last.
func thin(samples []CountSample, points int) []CountSample {
	const keptOfPart = 3
	parts := (points - 1) / keptOfPart
	switch {
	case len(samples) <= points:
		return samples
	case parts == 0:
		return samples[len(samples)-points:]
	}
	kept, start := []CountSample{samples[0]}, samples[0].Time
	width := samples[len(samples)-1].Time.Sub(start)/time.Duration(parts) + 1
	for rest := samples[1:]; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Time.Sub(start)/width == rest[0].Time.Sub(start)/width {
			n++
		}
		chosen := []int{0, 0, n - 1}
		for i := range n {
			if rest[i].Received < rest[chosen[0]].Received {
				chosen[0] = i
			}
			if lowest := &rest[chosen[1]]; rest[i].Sent < lowest.Sent || lowest.Up && !rest[i].Up {
				chosen[1] = i
			}
		}
		slices.Sort(chosen)
		for _, i := range slices.Compact(chosen) {
			kept = append(kept, rest[i])
		}
		rest = rest[n:]
	}
	return kept
}
