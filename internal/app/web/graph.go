package web

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/app/moment"
)

// A graph's path is drawn in a box of this size, which the page stretches. All other
// positions are percentages, so that text and marks keep their shape at any width.
const (
	plotWidth, plotHeight = 1000, 100

	graphSlices = 60 // each is a link to its moment
	maxTicks    = 5  // as many as a phone has room for
)

// A drawing is a peerHistory laid out for the template.
type drawing struct {
	Plots  []plot
	Gaps   []band
	Slices []band
	Marks  []pin
	Ticks  []pin
	Cursor *pin // the page's moment
}

type plot struct {
	Class, Title string
	Low, High    uint64
	Line, Area   string // SVG paths
}

// A band is a stretch of the time axis, and a pin is a point on it.
type (
	band struct {
		pin
		Width float64
	}
	pin struct {
		X                   float64
		Class, Label, Title string
		At                  string // the moment that it links to; empty if none is recorded
	}
)

// Draw lays out the graphs, with a cursor at the page's moment if it has one.
func (h *peerHistory) Draw(at *momentRow) drawing {
	d := drawing{Ticks: h.ticks(), Marks: h.pins(), Slices: h.slices(), Plots: []plot{
		h.plot("received", "Received", func(s sampleRow) uint64 { return s.Received }),
		h.plot("rejected", "Rejected on import", func(s sampleRow) uint64 { return s.Rejected }),
		h.plot("sent", "Sent", func(s sampleRow) uint64 { return s.Sent }),
	}}
	for _, g := range h.Span.Gaps {
		from, to := h.x(g.Since), h.x(cmp.Or(g.Until, h.Span.Until))
		d.Gaps = append(d.Gaps, band{pin{X: from, Title: g.Text}, max(round(to-from), 0.2)})
	}
	if at != nil {
		d.Cursor = &pin{X: h.x(at.Time)}
	}
	return d
}

// x returns the position of t in percent. A time outside the span is at its edge.
func (h *peerHistory) x(t time.Time) float64 {
	share := float64(t.Sub(h.Span.Since)) / float64(max(h.Span.Until.Sub(h.Span.Since), 1))
	return round(100 * min(max(share, 0), 1))
}

func round(x float64) float64 { return math.Round(x*100) / 100 }

// heldUntil returns when a sample stops being true, and whether a gap ends it.
func (h *peerHistory) heldUntil(i int) (end time.Time, cut bool) {
	end = h.Span.Until
	if i+1 < len(h.Samples) {
		end = h.Samples[i+1].Time
	}
	for _, g := range h.Span.Gaps {
		if g.Since.Before(end) && (g.Until.IsZero() || g.Until.After(h.Samples[i].Time)) {
			end, cut = g.Since, true
		}
	}
	if end.Before(h.Samples[i].Time) {
		end = h.Samples[i].Time
	}
	return end, cut
}

// plot draws steps, and nothing during a gap. The axis starts at zero unless that would hide
// the changes: the loss of 500 routes among 200,000 must show.
func (h *peerHistory) plot(class, title string, value func(sampleRow) uint64) plot {
	p := plot{Class: class, Title: title, Low: math.MaxUint64}
	for _, s := range h.Samples {
		p.Low, p.High = min(p.Low, value(s)), max(p.High, value(s))
	}
	if p.Low >= p.High || p.Low < p.High-p.High/4 {
		p.Low = 0
	} else {
		p.Low -= (p.High - p.Low + 3) / 4
	}
	p.High = max(p.High, 1)

	var line, area, run strings.Builder
	var start float64
	for i, s := range h.Samples {
		y := round(plotHeight * float64(p.High-value(s)) / float64(p.High-p.Low))
		if run.Len() == 0 {
			start = round(h.x(s.Time) * plotWidth / 100)
			fmt.Fprintf(&run, "M%g %g", start, y)
		} else {
			fmt.Fprintf(&run, "V%g", y)
		}
		end, cut := h.heldUntil(i)
		fmt.Fprintf(&run, "H%g", round(h.x(end)*plotWidth/100))
		if cut || i == len(h.Samples)-1 {
			line.WriteString(run.String())
			fmt.Fprintf(&area, "%sV%dH%gZ", run.String(), plotHeight, start)
			run.Reset()
		}
	}
	p.Line, p.Area = line.String(), area.String()
	return p
}

func (h *peerHistory) slices() (bands []band) {
	width := h.Span.Until.Sub(h.Span.Since) / graphSlices
	for n := range graphSlices {
		from := h.Span.Since.Add(time.Duration(n) * width)
		middle := from.Add(width / 2).Truncate(time.Millisecond)
		if width > 2*time.Second {
			middle = middle.Truncate(time.Second)
		}
		after, _ := slices.BinarySearchFunc(h.Samples, middle.Add(1), func(s sampleRow, t time.Time) int { return s.Time.Compare(t) })
		if after == 0 {
			continue
		}
		if end, _ := h.heldUntil(after - 1); end.After(middle) {
			s := h.Samples[after-1]
			title := fmt.Sprintf("%s: %s received, %s rejected, %s sent", moment.Format(middle), groupDigits(s.Received), groupDigits(s.Rejected), groupDigits(s.Sent))
			bands = append(bands, band{pin{X: h.x(from), Title: title, At: moment.Exact(middle)}, round(100.0 / graphSlices)})
		}
	}
	return bands
}

// pins marks lost sessions and revisions. Of revisions that are close together, the newest has the label.
func (h *peerHistory) pins() (pins []pin) {
	const labelRoom = 6 // percent
	labelled := math.Inf(1)
	for _, m := range h.Marks {
		p := pin{X: h.x(m.Time), Class: m.Cause.Kind, Title: moment.Format(m.Time) + ": " + m.Cause.Text, At: moment.Exact(m.Time)}
		if m.Cause.Revision != 0 && labelled-p.X >= labelRoom {
			p.Label, labelled = decimal(m.Cause.Revision), p.X
		}
		if m.Cause.Kind != "session-up" {
			pins = append(pins, p)
		}
	}
	return pins
}

var tickSteps = []time.Duration{
	time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour, 24 * time.Hour, 48 * time.Hour, 7 * 24 * time.Hour,
}

// ticks are at round times in the span's zone, and not so near an edge that a label would be cut.
func (h *peerHistory) ticks() (ticks []pin) {
	step := tickSteps[len(tickSteps)-1]
	if i := slices.IndexFunc(tickSteps, func(step time.Duration) bool { return step*maxTicks >= h.Span.Until.Sub(h.Span.Since) }); i >= 0 {
		step = tickSteps[i]
	}
	layout := "15:04"
	if step < time.Minute {
		layout = time.TimeOnly
	} else if step >= 24*time.Hour {
		layout = "2 Jan"
	}
	name, seconds := h.Span.Until.Zone()
	offset, zone := time.Duration(seconds)*time.Second, time.FixedZone(name, seconds)
	for t := h.Span.Since.Add(offset).Truncate(step).Add(-offset); t.Before(h.Span.Until); t = t.Add(step) {
		if x := h.x(t); x >= 8 && x <= 92 {
			ticks = append(ticks, pin{X: x, Label: t.In(zone).Format(layout)})
		}
	}
	return ticks
}
