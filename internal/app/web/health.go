package web

import (
	"context"
	"fmt"
	"net/http"

	"github.com/ribglass/ribglass/speaker"
)

// probe returns a health check. It queries the routing goroutine, so it fails if that is stuck.
func (s *site) probe(problem func(speaker.Status) string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), healthTimeout)
		defer cancel()
		now, err := s.snapshots.get(ctx)
		if err == nil && problem(now.Status) != "" {
			err = &failure{http.StatusServiceUnavailable, problem(now.Status)}
		}
		if err != nil {
			refuse(w, r, err)
			return
		}
		_, _ = fmt.Fprintln(w, "ok")
	}
}

func whyNotReady(status speaker.Status) string {
	switch {
	case status.Holding:
		return "starting: peers are sent nothing until the table is complete"
	case status.Draining:
		return "draining: every route is sent with GRACEFUL_SHUTDOWN"
	}
	return ""
}
