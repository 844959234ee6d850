//go:build linux

package main

import (
	"fmt"
	"html"
	"strings"
)

// chart draws a panel of bars for each headline, on linear scales from zero.
// It has its own background, so that it reads on light and dark pages.
func (p report) chart(title string) string {
	const (
		margin, labelWidth, panelWidth, barRoom, across = 16, 130, 230, 170, 3
		top, titleHeight, rowHeight, barHeight          = 40, 32, 26, 18
	)
	panels, panelHeight := p.headlines(), titleHeight+len(p.rows)*rowHeight
	width, height := margin+labelWidth+across*panelWidth, top+(len(panels)+across-1)/across*panelHeight+margin/2
	var svg strings.Builder
	label := func(x, y int, weight, text string) {
		fmt.Fprintf(&svg, `<text x="%d" y="%d" font-weight="%s">%s</text>`+"\n", x, y, weight, html.EscapeString(text))
	}
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#1f2328">
<title>%s</title>
<rect width="100%%" height="100%%" rx="6" fill="#fff"/>
`, width, height, html.EscapeString(title))
	label(margin, 26, "normal", title+". Shorter is better.")
	for n, m := range panels {
		x, y, longest := margin+labelWidth+n%across*panelWidth, top+n/across*panelHeight+titleHeight, 0.01
		label(x, y-10, "bold", m.headline)
		for _, r := range p.rows {
			longest = max(longest, r.median(m))
		}
		for _, r := range p.rows {
			length, colour := 1, "#8c959f"
			if share := r.median(m) / longest; share*barRoom > 1 {
				length = int(share * barRoom)
			}
			if r.server.isRibglass() {
				colour = "#0969da"
			}
			if n%across == 0 {
				label(margin, y+14, "normal", r.server.String())
			}
			fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%d" height="%d" fill="%s"/>`+"\n", x, y, length, barHeight, colour)
			label(x+length+6, y+14, "normal", figure(r.median(m)))
			y += rowHeight
		}
	}
	return svg.String() + "</svg>\n"
}
