package session

import (
	"sync"
	"time"

	"github.com/sirupsen/logrus"
)

// A throttle lets through logBurst lines in each logWindow.
const (
	logBurst  = 5
	logWindow = 30 * time.Second
)

// A throttle bounds the rate of a kind of log line that others can provoke.
type throttle struct {
	mu         sync.Mutex
	opened     time.Time // the start of the current window
	lines      int
	suppressed int
}

// allow returns the logger for a line, or nil if the line is to be left out.
// The logger carries the number left out since the line before.
func (t *throttle) allow(log logrus.FieldLogger, now time.Time) logrus.FieldLogger {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now.Sub(t.opened) >= logWindow {
		t.opened, t.lines = now, 0
	}
	if t.lines == logBurst {
		t.suppressed++
		return nil
	}
	t.lines++
	if t.suppressed > 0 {
		log = log.WithField("suppressed", t.suppressed)
		t.suppressed = 0
	}
	return log
}

// flush reports the lines left out, where no later line has done so.
func (t *throttle) flush(log logrus.FieldLogger, message string) {
	t.mu.Lock()
	suppressed := t.suppressed
	t.suppressed = 0
	t.mu.Unlock()
	if suppressed > 0 {
		log.WithField("suppressed", suppressed).Warn(message)
	}
}

// flushIfQuiet flushes once the window has passed with no line to do it.
func (t *throttle) flushIfQuiet(log logrus.FieldLogger, message string, now time.Time) {
	t.mu.Lock()
	quiet := now.Sub(t.opened) >= logWindow
	t.mu.Unlock()
	if quiet {
		t.flush(log, message)
	}
}
