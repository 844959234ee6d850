package demo

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

const maxMembersShown = 8

var viewMeanings = [route.NumViews]string{
	route.AdjInPre:   "what members sent",
	route.AdjInPost:  "what import policy accepted",
	route.LocRIB:     "the best path of each prefix",
	route.AdjOutPre:  "what each member is offered",
	route.AdjOutPost: "what each member was sent",
}

// Report writes what the station decoded.
func (e *Exchange) Report(ctx context.Context, out Output) error {
	p := &page{out: out}
	if e.playback != nil {
		e.writePlayback(p)
	} else if err := e.writeTour(ctx, p); err != nil {
		return err
	}
	return p.flush()
}

// ReportJSON writes the number of routes that the station holds in each view to
// out, and what could not be played to notes.
func (e *Exchange) ReportJSON(out, notes io.Writer) error {
	p := &page{out: Output{Writer: notes}}
	if e.playback != nil {
		e.playback.writeMislabelled(p)
		for _, s := range e.playback.skipped {
			p.line("not played: %s %s", counted(s.Count, "record:", "records:"), describeSkip(s))
		}
	}
	if err := p.flush(); err != nil {
		return err
	}
	totals := e.station.Totals()
	var fields []string // a map would lose the views' order
	for view := range route.AllViews.All() {
		fields = append(fields, fmt.Sprintf("%q: %d", view, totals.Of(view)))
	}
	_, err := fmt.Fprintf(out, "{%s}\n", strings.Join(fields, ", "))
	return err
}

func (played *playback) writeMislabelled(p *page) {
	if played.mislabelled > 0 {
		p.line("The dump has ADD-PATH under the plain subtype: %s read with path identifiers.", counted(played.mislabelled, "UPDATE was", "UPDATEs were"))
	}
}

func describeSkip(s mrt.Skip) string {
	if s.First < 0 {
		return s.Reason
	}
	return fmt.Sprintf("%s (first at byte %d)", s.Reason, s.First)
}

func (e *Exchange) held() (sum int) {
	totals := e.station.Totals()
	for view := range route.AllViews.All() {
		sum += totals.Of(view)
	}
	return sum
}

// familyTitles are the column headings. A family without one is shown by its name.
var familyTitles = [route.NumFamilies]string{route.IPv4: "IPv4", route.IPv6: "IPv6"}

func (e *Exchange) writeTotals(p *page) {
	columns := func(cell func(route.Family) string) (text string) {
		for f := range route.AllFamilies.All() {
			text += fmt.Sprintf(" %11s", cell(f))
		}
		return text
	}
	p.heading("Routes that the station holds")
	titles := columns(func(f route.Family) string { return cmp.Or(familyTitles[f], f.String()) })
	p.line("%s", p.colorize(faint, fmt.Sprintf("  %-12s%s", "view", titles)))
	totals := e.station.Totals()
	for view := range route.AllViews.All() {
		counts := columns(func(f route.Family) string { return groupDigits(totals[view][f]) })
		p.line("  %s%s   %s", p.view(view), counts, p.colorize(faint, viewMeanings[view]))
	}
}

func (p *page) view(view route.View) string { return p.colorize(cyan, fmt.Sprintf("%-12s", view)) }

func (e *Exchange) writePlayback(p *page) {
	played := e.playback
	p.line("%s played the dump to a route server on loopback:", counted(len(e.members), "member", "members"))
	p.line("%s, %s and %s.", counted(played.announced, "announcement", "announcements"),
		counted(played.withdrawn, "withdrawal", "withdrawals"), counted(played.losses, "session loss", "session losses"))
	p.line("A BMP station decoded %s bytes from it.", groupDigits(int(e.station.Bytes())))
	played.writeMislabelled(p)
	e.writeMembers(p)
	e.writeTotals(p)
	if len(played.skipped) > 0 {
		p.heading("Records that could not be played, in whole or in part")
		for _, s := range played.skipped {
			p.line("  %s  %s", p.colorize(red, fmt.Sprintf("%7s", groupDigits(s.Count))), describeSkip(s))
		}
	}
}

func (e *Exchange) writeMembers(p *page) {
	type row struct {
		*member
		seen collector.Peer
	}
	var rows []row
	for _, m := range e.members {
		rows = append(rows, row{m, e.station.Peer(m.address)})
	}
	slices.SortStableFunc(rows, func(a, b row) int {
		return cmp.Compare(b.seen.Routes.Of(route.AdjInPre), a.seen.Routes.Of(route.AdjInPre))
	})
	shown := rows[:min(len(rows), maxMembersShown)]
	width := len("recorded as")
	for _, r := range shown {
		width = max(width, len(r.name))
	}
	const layout = "  %-*s  %-12s %-11s %11s %13s  %s"
	p.heading("Members")
	p.line("%s", p.colorize(faint, strings.TrimRight(fmt.Sprintf(layout, width, "recorded as", "AS", "played from", route.AdjInPre, route.AdjOutPost, ""), " ")))
	for _, r := range shown {
		state := ""
		if r.seen.Up == nil {
			state = p.colorize(red, "down")
		}
		p.line(layout, width, r.name, fmt.Sprint("AS", r.asn), r.address,
			groupDigits(r.seen.Routes.Of(route.AdjInPre)), groupDigits(r.seen.Routes.Of(route.AdjOutPost)), state)
	}
	if rest := len(rows) - len(shown); rest > 0 {
		p.line("  and %s more", groupDigits(rest))
	}
}
