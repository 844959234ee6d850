package web

import (
	"time"

	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/speaker"
)

// A spanRow is the time that a list or a graph covers.
type spanRow struct {
	Since time.Time `json:"since,omitzero"` // zero: from the oldest record
	Until time.Time `json:"until"`
	Notes []string  `json:"notes,omitempty"`
	Gaps  []gapRow  `json:"gaps,omitempty"`
}

type gapRow struct {
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	Kind  string    `json:"kind"`
	Text  string    `json:"text"`
}

// parseSpan reads since and until. Without until, the span ends at the request's moment, or
// now. Without since, it has that length, unless length is zero.
func (r *request) parseSpan(length time.Duration) (span spanRow, err error) {
	now, untilText := time.Now().UTC(), r.text("until")
	if untilText == "" {
		untilText = r.Get("at")
	}
	since, until, err := moment.ParseSpan(r.Get("since"), untilText, now)
	if err != nil {
		return span, badRequest("%v", err)
	}
	span.Since, span.Until = since.Time, until.Time
	if until.IsZero() || until.After(now) {
		span.Until = now.In(since.Location())
	}
	if since.IsZero() && length > 0 {
		span.Since = span.Until.Add(-length)
	}
	for _, note := range []string{since.Note, until.Note, r.moment.Note} {
		if note != "" {
			span.Notes = append(span.Notes, note)
		}
	}
	return span, nil
}

func (s *spanRow) addGaps(a *access, gaps []speaker.Gap) {
	for _, g := range gaps {
		s.Gaps = append(s.Gaps, gapRowOf(a, g, s.Until.Location()))
	}
}

func gapRowOf(a *access, g speaker.Gap, zone *time.Location) gapRow {
	if a.public {
		g = history.PublicGap(g)
	}
	return gapRow{g.From, g.To, g.Kind.String(), history.GapText(g.From, g.To, g.Reason(), zone) + "."}
}

// A spanChoice is a value of the parameter span.
type spanChoice struct {
	Name, Title string
	length      time.Duration
}

var spanChoices = []spanChoice{
	{"10m", "10 min", 10 * time.Minute},
	{"1h", "1 hour", time.Hour},
	{"6h", "6 hours", 6 * time.Hour},
	{"1d", "1 day", 24 * time.Hour},
	{"7d", "7 days", 7 * 24 * time.Hour},
	{"30d", "30 days", 30 * 24 * time.Hour},
}

func (r *request) spanLength(usual time.Duration) (time.Duration, error) {
	name := r.text("span")
	if name == "" {
		return usual, nil
	}
	for _, choice := range spanChoices {
		if choice.Name == name {
			return choice.length, nil
		}
	}
	return 0, badRequest("span %q: want 10m, 1h, 6h, 1d, 7d or 30d", name)
}
