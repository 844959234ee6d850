package archive

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/core/record"
)

// An EventQuery selects events. A field's zero value selects all.
type EventQuery struct {
	Peers        []netip.Addr // their sessions, and the events that concern no single peer
	Since, Until time.Time
	Limit        int // keeps the newest: 1,000 if it is zero
}

// Events answer an EventQuery.
type Events struct {
	Events []Event // oldest first
	More   bool    // the limit has cut older ones off
	Gaps   []store.Gap
}

// An Event is something that happened to the server or to a session.
type Event struct {
	Time     time.Time
	Kind     record.EventKind
	Peer     netip.Addr
	Revision uint32
	Text     string // may hold a peer's or an operator's own text
}

// Events returns the events that a query selects.
func (a *Archive) Events(ctx context.Context, q EventQuery) (result Events, err error) {
	limit, err := limitOf("events", q.Limit, 1000, MaxChanges)
	if err != nil {
		return result, err
	}
	wanted := setOf(q.Peers)
	result.Gaps, err = a.overSpan(ctx, q.Since, q.Until, func(timeline *store.Timeline) error {
		var events []Event
		for i := len(timeline.Stretches) - 1; i >= 0 && len(events) <= limit; i-- {
			var older []Event
			err := eachEvent(ctx, timeline, i, q.Since, q.Until, func(e Event) {
				if wanted == nil || !e.Peer.IsValid() || wanted[e.Peer] {
					older = append(older[max(0, len(older)-limit):], e)
				}
			})
			if err != nil {
				return err
			}
			events = slices.Concat(older, events)
		}
		result.Events, result.More = events[max(0, len(events)-limit):], len(events) > limit
		return nil
	})
	return result, err
}

// eachEvent calls visit with the events of one of a timeline's stretches, between two times.
func eachEvent(ctx context.Context, timeline *store.Timeline, place int, since, until time.Time, visit func(Event)) error {
	s := &timeline.Stretches[place]
	first, last := s.Within(since, until)
	if first > last {
		return nil
	}
	if place > 0 && timeline.Stretches[place-1].Segment == s.Segment && first == s.Earliest {
		step, way := s.Start().Sub(timeline.Stretches[place-1].End()), "forward"
		if step < 0 {
			way = "back"
		}
		visit(Event{Time: s.Start(), Kind: record.ClockStep, Text: fmt.Sprintf("the clock was set %s by %v", way, step.Abs().Round(time.Millisecond))})
	}
	events := store.Range{First: record.EventTable.First(), Last: record.EventTable.First(), Since: first, Until: last}
	return scan(ctx, s.Segment, events, func(rec *store.Record) (bool, error) {
		var e record.Event
		err := e.Decode(rec.Value)
		visit(Event{s.Time(rec.Tick), e.Kind, e.Peer, e.Revision, e.Text})
		return true, err
	})
}
