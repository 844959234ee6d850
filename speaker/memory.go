package speaker

import (
	"context"
	"runtime/debug"
	"time"

	"github.com/ribglass/ribglass/internal/core/engine"
)

// returnMemory hands freed memory back to the system once a burst is over. An idle
// speaker allocates too little for the collector to run by itself.
func (s *Speaker) returnMemory(ctx context.Context) {
	const (
		interval = 5 * time.Second
		burst    = 100_000 // changed prefixes
	)
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var returnedAt, previous uint64
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		var changes uint64
		if s.do(ctx, func(e *engine.Engine) { changes = e.Inspect().Changes() }) != nil {
			return
		}
		if changes-returnedAt >= burst && changes-previous < burst/100 {
			debug.FreeOSMemory()
			returnedAt = changes
		}
		previous = changes
	}
}
