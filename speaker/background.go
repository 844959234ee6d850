package speaker

import (
	"context"
	"time"
)

// backgroundJobs returns the jobs that run beside the loop until their context ends.
func (s *Speaker) backgroundJobs() []func(context.Context) {
	return []func(context.Context){s.returnMemory, s.logViolations, s.dumpOnSchedule, s.recordSessions}
}

// pause waits, and reports whether ctx is still alive.
func pause(ctx context.Context, span time.Duration) bool {
	select {
	case <-time.After(span):
		return true
	case <-ctx.Done():
		return false
	}
}
