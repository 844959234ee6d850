package demo

import (
	"fmt"
	"io"
	"time"
)

// Progress says how far a dump has come.
type Progress struct {
	Stage       string // "reading", "playing" or "finishing"
	Done, Total int    // entries of the dump; Total is zero while reading
	Held        int    // routes at the station, in all views together
}

func (p Progress) String() string {
	if p.Total == 0 {
		return fmt.Sprintf("%s: %s entries", p.Stage, groupDigits(p.Done))
	}
	return fmt.Sprintf("%s: %d%% of %s entries, %s routes at the station", p.Stage, 100*p.Done/p.Total, groupDigits(p.Total), groupDigits(p.Held))
}

const clearLine = "\r\x1b[K"

// A Meter shows progress: on a terminal as one line that it redraws, and
// elsewhere as a line every two seconds. It ignores write errors, which are no
// reason to stop playing.
type Meter struct {
	out      io.Writer
	terminal bool
	shown    time.Time
}

// NewMeter returns a Meter that has shown nothing yet.
func NewMeter(out io.Writer, terminal bool) *Meter { return &Meter{out: out, terminal: terminal} }

// Show writes the progress, unless it did so too recently.
func (m *Meter) Show(now time.Time, progress Progress) {
	interval, format := 2*time.Second, "%s\n"
	if m.terminal {
		interval, format = 100*time.Millisecond, clearLine+"%s"
	}
	if now.Sub(m.shown) >= interval {
		m.shown = now
		_, _ = fmt.Fprintf(m.out, format, progress)
	}
}

// Clear takes the line off a terminal.
func (m *Meter) Clear() {
	if m.terminal {
		_, _ = io.WriteString(m.out, clearLine)
	}
}
