//go:build linux

package main

import (
	"fmt"
	"html"
	"slices"
	"strings"
)

// chart draws a panel of bars for each charted column, on linear scales from zero.
// It has its own background, so that it reads on light and dark pages.
func chart(title string, rows []row) string {
	const (
		margin, labelWidth, panelWidth, barRoom = 16, 130, 230, 170
		top, rowHeight, barHeight               = 68, 28, 18
	)
	panels := slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return !c.charted })
	width, height := margin+labelWidth+len(panels)*panelWidth, top+len(rows)*rowHeight+margin/2
	var svg strings.Builder
	label := func(x, y int, weight, text string) {
		fmt.Fprintf(&svg, `<text x="%d" y="%d" font-weight="%s">%s</text>`+"\n", x, y, weight, html.EscapeString(text))
	}
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#1f2328">
<title>%s</title>
<rect width="100%%" height="100%%" rx="6" fill="#fff"/>
`, width, height, html.EscapeString(title))
	label(margin, 26, "normal", title+". Shorter is better.")
	for i, r := range rows {
		label(margin, top+i*rowHeight+14, "normal", r.server.String())
	}
	for p, c := range panels {
		x, longest := margin+labelWidth+p*panelWidth, 0.01
		label(x, top-12, "bold", c.title)
		for _, r := range rows {
			longest = max(longest, r.median(c))
		}
		for i, r := range rows {
			y, length, colour := top+i*rowHeight, max(1, int(r.median(c)/longest*barRoom)), "#8c959f"
			if r.server.isRibglass() {
				colour = "#0969da"
			}
			fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%d" height="%d" fill="%s"/>`+"\n", x, y, length, barHeight, colour)
			label(x+length+6, y+14, "normal", figure(r.median(c)))
		}
	}
	return svg.String() + "</svg>\n"
}
