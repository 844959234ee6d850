package history

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/speaker"
)

// A Record is one line of a timeline. It has one of Change, Event and Gap.
type Record struct {
	Time   time.Time
	Change *speaker.Change
	Event  *speaker.Event
	Gap    *speaker.Gap
}

// A Timeline is the newest part of what happened in a span.
type Timeline struct {
	Records []Record // oldest first
	Older   string   // the cursor for the part before it; empty if there is none
	Gaps    []speaker.Gap
}

// A cursor says where the older changes and the older events end. The archive's own cursor
// can stand within one moment, because a session brings many routes at once.
type cursor struct {
	events, changes time.Time // zero: at the end of the span
	archive         string
}

func (c cursor) String() string {
	var changes int64
	if !c.changes.IsZero() {
		changes = c.changes.UnixNano()
	}
	return strconv.FormatInt(c.events.UnixNano(), 36) + "." + strconv.FormatInt(changes, 36) + "." + c.archive
}

func parseCursor(text string, until time.Time) (cursor, error) {
	if text == "" {
		return cursor{events: until, changes: until}, nil
	}
	parts := strings.SplitN(text, ".", 3)
	if len(parts) != 3 {
		return cursor{}, speaker.ErrCursor
	}
	events, eventsErr := strconv.ParseInt(parts[0], 36, 64)
	changes, changesErr := strconv.ParseInt(parts[1], 36, 64)
	if eventsErr != nil || changesErr != nil {
		return cursor{}, speaker.ErrCursor
	}
	c := cursor{events: time.Unix(0, events), archive: parts[2]}
	if changes != 0 {
		c.changes = time.Unix(0, changes)
	}
	return c, nil
}

// Read returns about q.Limit changes, with the events and gaps among them. q.Limit must be
// set, and q.Cursor is empty or a Timeline's Older.
func Read(ctx context.Context, s *speaker.Speaker, q speaker.ChangeQuery) (*Timeline, error) {
	from, err := parseCursor(q.Cursor, q.Until)
	if err != nil {
		return nil, err
	}
	if !q.Since.IsZero() && q.Since.Equal(moment.RoundUp(q.Since)) {
		// A time that is copied from a list, which has rounded it up, must find its line again.
		q.Since = q.Since.Add(-time.Millisecond + time.Microsecond)
	}
	q.Until, q.Cursor = from.changes, from.archive
	changes, err := s.Changes(ctx, q)
	if err != nil {
		return nil, err
	}
	events, err := eventsFor(ctx, s, q, from.events)
	if err != nil {
		return nil, err
	}
	return merge(changes, events, from, q.Limit), nil
}

// eventsFor leaves out what says nothing about the prefix that was asked for. A peer's own
// session fills and empties its Adj-RIB-Out, which only a question for one prefix gets as changes.
func eventsFor(ctx context.Context, s *speaker.Speaker, q speaker.ChangeQuery, until time.Time) ([]speaker.Event, error) {
	if q.Prefix.IsValid() && (q.Match == speaker.MatchExact || q.Peers == nil) {
		return nil, nil
	}
	found, err := s.Events(ctx, speaker.EventQuery{Peers: q.Peers, Since: q.Since, Until: until, Limit: speaker.MaxChanges})
	return found.Events, err
}

func merge(changes speaker.Changes, events []speaker.Event, from cursor, limit int) *Timeline {
	t := &Timeline{Gaps: changes.Gaps}
	var start time.Time // of the part that is complete
	if changes.Older != "" && len(changes.Changes) > 0 {
		start = changes.Changes[0].Time
		t.Older = cursor{events: start.Add(-1), changes: from.changes, archive: changes.Older}.String()
	}
	if extra := len(events) - limit; (extra > 0 || len(events) == speaker.MaxChanges) && events[max(extra, 0)].Time.After(start) {
		start = events[max(extra, 0)].Time
		t.Older = cursor{events: start.Add(-1), changes: start.Add(-1)}.String()
	}
	// At one moment, an event comes before the changes that it caused, and a gap begins after both.
	for i := range events {
		t.Records = append(t.Records, Record{Time: events[i].Time, Event: &events[i]})
	}
	for i := range changes.Changes {
		t.Records = append(t.Records, Record{Time: changes.Changes[i].Time, Change: &changes.Changes[i]})
	}
	t.Records = slices.DeleteFunc(t.Records, func(r Record) bool { return r.Time.Before(start) })
	for i, g := range t.Gaps {
		if (g.To.IsZero() || g.To.After(start)) && (from.events.IsZero() || !g.From.After(from.events)) {
			at := g.From
			if at.IsZero() {
				at = g.To.Add(-1)
			}
			t.Records = append(t.Records, Record{Time: at, Gap: &t.Gaps[i]})
		}
	}
	slices.SortStableFunc(t.Records, func(a, b Record) int { return a.Time.Compare(b.Time) })
	return t
}

// Longest returns the longest prefix that covers host and has changed in a span, or else host.
func Longest(ctx context.Context, s *speaker.Speaker, host netip.Prefix, since, until time.Time) (netip.Prefix, error) {
	for bits := host.Bits(); bits >= 0; bits-- {
		prefix := netip.PrefixFrom(host.Addr(), bits).Masked()
		found, err := s.Changes(ctx, speaker.ChangeQuery{Prefix: prefix, Since: since, Until: until, Limit: 1})
		if err != nil {
			return host, fmt.Errorf("%s: %w", prefix, err)
		}
		if len(found.Changes) > 0 {
			return prefix, nil
		}
	}
	return host, nil
}
