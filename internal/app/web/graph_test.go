package web

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func minute(n int) time.Time { return time.Date(2026, 3, 1, 3, n, 0, 0, time.UTC) }

func TestAGraphIsStepsAndLeavesGapsEmpty(t *testing.T) {
	h := &peerHistory{
		Span: spanRow{Since: minute(0), Until: minute(100), Gaps: []gapRow{{Since: minute(50), Until: minute(70)}}},
		Samples: []sampleRow{
			{Time: minute(-5), Received: 8, Sent: 200_000},
			{Time: minute(20), Received: 0, Sent: 199_600},
			{Time: minute(70), Received: 4, Sent: 200_000},
		},
		Marks: []instant{
			{Time: minute(81), Cause: &happening{Kind: "revision", Revision: 13}},
			{Time: minute(80), Cause: &happening{Kind: "revision", Revision: 12}},
			{Time: minute(70), Cause: &happening{Kind: "session-up"}},
			{Time: minute(20), Cause: &happening{Kind: "session-down"}},
		},
	}
	d := h.Draw(&momentRow{Time: minute(25)})
	assert.Equal(t, plot{"received", "Received", 0, 8, "M0 0H200V100H500M700 50H1000", "M0 0H200V100H500V100H0ZM700 50H1000V100H700Z"}, d.Plots[0])
	assert.Equal(t, "M0 100H200V100H500M700 100H1000", d.Plots[1].Line, "nothing was rejected")
	assert.Equal(t, []uint64{199_500, 200_000}, []uint64{d.Plots[2].Low, d.Plots[2].High})
	assert.Equal(t, "M0 0H200V80H500M700 0H1000", d.Plots[2].Line, "a small loss from a large table shows")
	assert.Equal(t, []band{{pin{X: 50}, 20}}, d.Gaps)
	assert.Equal(t, &pin{X: 25}, d.Cursor)
	assert.Equal(t, []pin{{X: 30, Label: "03:30"}, {X: 60, Label: "04:00"}, {X: 90, Label: "04:30"}}, d.Ticks)

	var marks []pin
	for _, m := range d.Marks {
		marks = append(marks, pin{X: m.X, Class: m.Class, Label: m.Label})
	}
	assert.Equal(t, []pin{{X: 81, Class: "revision", Label: "13"}, {X: 80, Class: "revision"}, {X: 20, Class: "session-down"}}, marks)

	assert.Len(t, d.Slices, graphSlices*8/10, "no link leads into the gap")
	assert.Equal(t, "2026-03-01 03:00:50 UTC: 8 received, 0 rejected, 200,000 sent", d.Slices[0].Title)
	assert.Empty(t, (&peerHistory{Span: spanRow{Since: minute(0), Until: minute(0)}}).Draw(nil).Plots[0].Line)
}

func TestTheGraphedSpan(t *testing.T) {
	var none time.Time
	for _, c := range []struct {
		at, oldest   time.Time
		length       time.Duration
		since, until time.Time
	}{
		{none, minute(-5000), 0, minute(-1440), minute(0)},
		{none, minute(-7), 0, minute(-7), minute(0)},
		{none, minute(-7), time.Hour, minute(-60), minute(0)},
		{minute(-100), none, time.Hour, minute(-130), minute(-70)},
		{minute(-10), none, time.Hour, minute(-60), minute(0)},
	} {
		assert.Equal(t, spanRow{Since: c.since, Until: c.until}, graphedSpan(c.at, minute(0), c.oldest, c.length), "%+v", c)
	}
}
