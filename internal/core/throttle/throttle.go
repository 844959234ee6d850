// Package throttle bounds the rate of log lines that others can provoke. It is told the
// time, and writes nothing itself.
package throttle

import "time"

// A Rate allows a number of lines in each window of time.
type Rate struct {
	Lines  int
	Window time.Duration
}

// A Throttle counts the lines of one kind. The zero value is ready. It is not safe for
// concurrent use.
type Throttle struct {
	windowEnd  time.Time
	lines      int
	suppressed int
}

// Allow reports whether a line may be written now. If so, it also returns how many were
// left out since the last one.
func (t *Throttle) Allow(now time.Time, rate Rate) (suppressed int, allowed bool) {
	if t.Quiet(now) {
		t.windowEnd, t.lines = now.Add(rate.Window), 0
	}
	if t.lines >= rate.Lines {
		t.suppressed++
		return 0, false
	}
	t.lines++
	return t.TakeSuppressed(), true
}

// Quiet reports whether the latest window is over.
func (t *Throttle) Quiet(now time.Time) bool { return !now.Before(t.windowEnd) }

// TakeSuppressed returns how many lines were left out, and starts that count again.
func (t *Throttle) TakeSuppressed() int {
	suppressed := t.suppressed
	t.suppressed = 0
	return suppressed
}
