package api

import (
	"fmt"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/app/advice"
	"github.com/ribglass/ribglass/speaker"
)

// recentGap is how long a gap that a disk caused stays a problem after its end.
const recentGap = 24 * time.Hour

func (in *inspection) archive() (summary string, problems []string) {
	return describeArchive(in.speaker.ArchiveStatus(), in.now)
}

// describeArchive does not count a stop as a problem: the server sent nothing then.
func describeArchive(a speaker.ArchiveStatus, now time.Time) (summary string, problems []string) {
	if !a.Enabled {
		return "off", nil
	}
	summary = "recording"
	if !a.Recording {
		summary, problems = "not recording", []string{withCause("changes are not being recorded", a.Problem)}
	}
	if !a.Oldest.IsZero() {
		summary += ", reaches back " + advice.Span(now.Sub(a.Oldest))
	}
	summary += fmt.Sprintf(", %s of %s", byteSize(a.Size), byteSize(a.MaxSize))
	if len(a.Gaps) == 1 {
		summary += ", 1 gap"
	} else {
		summary = withCount(summary, len(a.Gaps), "gaps")
	}
	for _, file := range a.Damaged {
		problems = append(problems, file+" is damaged, and answers lack a part of its time")
	}
	for _, g := range slices.Backward(a.Gaps) {
		if (g.Kind == speaker.GapBehind || g.Kind == speaker.GapWriteFailed) && !g.To.IsZero() && now.Sub(g.To) < recentGap {
			problems = append(problems, fmt.Sprintf("a gap of %s ended %s ago: %s", advice.Span(g.To.Sub(g.From)), advice.Span(now.Sub(g.To)), g.Reason()))
		}
	}
	return summary, problems
}

func byteSize(bytes int64) string {
	size, units := float64(bytes), []string{"B", "kB", "MB", "GB", "TB"}
	for size >= 999.5 && len(units) > 1 {
		size, units = size/1000, units[1:]
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}
