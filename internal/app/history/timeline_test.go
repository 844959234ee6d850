package history

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/speaker"
)

// Changes and events are paged by different means, and many share a moment.
func TestPagesHoldEveryRecordOnce(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		var (
			changes []speaker.Change
			events  []speaker.Event
			want    []string
		)
		now, eventShare := time.Unix(1e9, 0), random.Float64()
		for i := range 60 {
			now = now.Add(time.Duration(random.IntN(3) / 2))
			want = append(want, strconv.Itoa(i))
			if random.Float64() < eventShare {
				events = append(events, speaker.Event{Time: now, Text: want[i]})
			} else {
				changes = append(changes, speaker.Change{Time: now, Rule: want[i]})
			}
		}
		var got []string
		limit := 1 + random.IntN(12)
		for text, pages := "", 0; pages == 0 || text != ""; pages++ {
			require.Less(t, pages, 100, "seed %d: the pages do not end", seed)
			from, err := parseCursor(text, time.Time{})
			require.NoError(t, err)
			after := func(until, at time.Time) bool { return !until.IsZero() && at.After(until) }
			rest := slices.DeleteFunc(slices.Clone(changes), func(c speaker.Change) bool { return after(from.changes, c.Time) })
			if end, err := strconv.Atoi(from.archive); err == nil {
				rest = rest[:end]
			}
			page := speaker.Changes{Changes: rest}
			if cut := len(rest) - limit; cut > 0 {
				page = speaker.Changes{Changes: rest[cut:], Older: strconv.Itoa(cut)}
			}
			timeline := merge(page, slices.DeleteFunc(slices.Clone(events), func(e speaker.Event) bool { return after(from.events, e.Time) }), from, limit)
			assert.True(t, slices.IsSortedFunc(timeline.Records, func(a, b Record) int { return a.Time.Compare(b.Time) }))
			for _, r := range timeline.Records {
				if r.Event != nil {
					got = append(got, r.Event.Text)
				} else {
					got = append(got, r.Change.Rule)
				}
			}
			text = timeline.Older
		}
		require.ElementsMatch(t, want, got, "seed %d", seed)
	}
}

func TestAPageHasTheGapsThatItTouches(t *testing.T) {
	at := func(second int64) time.Time { return time.Unix(1e9+second, 0) }
	gaps := []speaker.Gap{{To: at(0)}, {From: at(10), To: at(20)}, {From: at(30), To: at(40)}, {From: at(60)}}
	shown := func(changes speaker.Changes, from cursor) (shown []speaker.Gap) {
		changes.Gaps = gaps
		for _, r := range merge(changes, nil, from, 1).Records {
			if r.Gap != nil {
				shown = append(shown, *r.Gap)
			}
		}
		return shown
	}
	assert.Equal(t, gaps, shown(speaker.Changes{}, cursor{}))
	assert.Equal(t, gaps[2:], shown(speaker.Changes{Changes: []speaker.Change{{Time: at(25)}}, Older: "more"}, cursor{}))
	assert.Equal(t, gaps[:2], shown(speaker.Changes{}, cursor{events: at(25)}))
}
