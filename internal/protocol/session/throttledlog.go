package session

import (
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/core/throttle"
)

const (
	logBurst  = 5
	logWindow = 30 * time.Second
)

// A throttledLog is a throttle that several goroutines share, with its log lines.
type throttledLog struct {
	mu       sync.Mutex
	throttle throttle.Throttle
}

// allow returns the logger for a line, or nil if the line is suppressed. The logger has a
// field with the number of lines suppressed since the last one.
func (t *throttledLog) allow(log logrus.FieldLogger, now time.Time) logrus.FieldLogger {
	t.mu.Lock()
	suppressed, allowed := t.throttle.Allow(now, throttle.Rate{Lines: logBurst, Window: logWindow})
	t.mu.Unlock()
	switch {
	case !allowed:
		return nil
	case suppressed > 0:
		return log.WithField("suppressed", suppressed)
	}
	return log
}

// flush logs the number of suppressed lines, if no later line has reported it.
func (t *throttledLog) flush(log logrus.FieldLogger, message string) {
	t.mu.Lock()
	suppressed := t.throttle.TakeSuppressed()
	t.mu.Unlock()
	if suppressed > 0 {
		log.WithField("suppressed", suppressed).Warn(message)
	}
}

// flushIfQuiet calls flush if the window has passed without another line.
func (t *throttledLog) flushIfQuiet(log logrus.FieldLogger, message string, now time.Time) {
	t.mu.Lock()
	quiet := t.throttle.Quiet(now)
	t.mu.Unlock()
	if quiet {
		t.flush(log, message)
	}
}
