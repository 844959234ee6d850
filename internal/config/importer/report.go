package importer

import "fmt"

// A Report lists how a result differs from its source.
type Report struct {
	// RouteChanges can change which routes a member gets, or what they carry. A
	// setting that is not understood is among them.
	RouteChanges []string
	// Notes change no member's routes.
	Notes []string
}

// A note is printed once, even if it concerns many places.
type note struct {
	place, text   string
	places        map[*node]bool
	changesRoutes bool
}

// warn reports what can change members' routes. It concerns a value, which then
// counts as used, or the whole input if at is nil.
func (c *conversion) warn(at *node, format string, args ...any) {
	c.remark(at, fmt.Sprintf(format, args...)).changesRoutes = true
}

// note is like warn, for what changes no member's routes.
func (c *conversion) note(at *node, format string, args ...any) {
	c.remark(at, fmt.Sprintf(format, args...))
}

// noteIfGiven is note, for a value that may be absent.
func (c *conversion) noteIfGiven(at *node, format string, args ...any) {
	if at.contains((*node).hasValue) {
		c.note(at, format, args...)
	}
}

func (c *conversion) remark(at *node, text string) *note {
	at.useAll()
	key := at.path(false) + "\x00" + text
	if c.noted[key] == nil {
		c.noted[key] = &note{place: at.place(), text: text, places: map[*node]bool{}}
		c.notes = append(c.notes, c.noted[key])
	}
	c.noted[key].places[at] = true
	return c.noted[key]
}

func (c *conversion) report() Report {
	var r Report
	for _, n := range c.notes {
		line := n.place + n.text
		if len(n.places) > 1 {
			line += fmt.Sprintf(" (and %d more like it)", len(n.places)-1)
		}
		if n.changesRoutes {
			r.RouteChanges = append(r.RouteChanges, line)
		} else {
			r.Notes = append(r.Notes, line)
		}
	}
	return r
}
