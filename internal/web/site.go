package web

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/pprof"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/ribglass/ribglass/speaker"
)

const (
	requestTimeout = 20 * time.Second // waiting in a lane included
	healthTimeout  = 5 * time.Second
)

// A site answers requests, whichever address they come to.
type site struct {
	Options
	speaker    *speaker.Speaker
	profiling  atomic.Bool
	background background

	// Lanes of their own keep a crowd at one door from blocking the others.
	pages, scans, alice *lane
	floor               floor
	unpacking           *rate.Limiter

	snapshots shared[*snapshot]
	audits    shared[*audit]
	scrapes   shared[packed]
}

func newSite(sp *speaker.Speaker, o Options) *site {
	s := &site{Options: o, speaker: sp, floor: newFloor(), unpacking: perSecond(unpackRate)}
	s.pages, s.scans, s.alice = newLane(1, s.floor), newLane(1, s.floor), newLane(4, s.floor)
	s.background.ctx, s.background.cancel = context.WithCancel(context.Background())
	s.snapshots.owner, s.snapshots.read = &s.background, s.readSnapshot
	s.audits.owner, s.audits.read = &s.background, s.readAudit
	s.scrapes.owner, s.scrapes.read = &s.background, s.readMetrics
	return s
}

func (s *site) handler() http.Handler {
	mux := http.NewServeMux()
	// Every page is at the top, so that its links can be relative and a proxy can put
	// the whole under any path.
	mux.Handle("GET /{$}", page(s, "overview", s.overview))
	mux.Handle("GET /peer", page(s, "peer", s.peer))
	mux.Handle("GET /prefix", page(s, "prefix", s.prefix))
	mux.Handle("GET /routes", page(s, "routes", s.routes))
	mux.HandleFunc("GET /search", s.search)
	mux.HandleFunc("GET /static/{name}", serveStatic)
	mux.HandleFunc("GET /metrics", s.metrics)
	mux.HandleFunc("GET /healthz", s.probe(func(speaker.Status) string { return "" }))
	mux.HandleFunc("GET /readyz", s.probe(whyNotReady))
	s.handleAlice(mux)
	for path, profile := range map[string]http.HandlerFunc{"": pprof.Index, "profile": pprof.Profile, "trace": pprof.Trace} {
		mux.HandleFunc("GET /debug/pprof/"+path, func(w http.ResponseWriter, r *http.Request) {
			if !s.profiling.Load() {
				http.Error(w, "profiling is off; http.profiling switches it on", http.StatusNotFound)
				return
			}
			profile(w, r)
		})
	}
	paced := pacedRequests(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "+
			"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-cache")
		paced.ServeHTTP(w, r)
	})
}

// probe asks the goroutine that routes, so it fails when that is stuck.
func (s *site) probe(objection func(speaker.Status) string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), healthTimeout)
		defer cancel()
		now, err := s.snapshots.get(ctx)
		if err == nil && objection(now.Status) != "" {
			err = &failure{http.StatusServiceUnavailable, objection(now.Status)}
		}
		if err != nil {
			refuse(w, err)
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

// A failure is an error with its HTTP status.
type failure struct {
	Status  int    `json:"status"`
	Message string `json:"error"`
}

func (f *failure) Error() string { return f.Message }

func badRequest(format string, args ...any) error {
	return &failure{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return &failure{http.StatusNotFound, fmt.Sprintf(format, args...)}
}

func failureOf(err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	switch {
	case errors.Is(err, speaker.ErrNotFound):
		return &failure{http.StatusNotFound, err.Error()}
	case errors.Is(err, context.DeadlineExceeded):
		return &failure{http.StatusServiceUnavailable, "the server is too busy to answer in time"}
	case errors.Is(err, context.Canceled), errors.Is(err, speaker.ErrStopped):
		return &failure{http.StatusServiceUnavailable, "the server is stopping"}
	}
	return &failure{http.StatusInternalServerError, err.Error()}
}

func refuse(w http.ResponseWriter, err error) {
	f := failureOf(err)
	http.Error(w, f.Message, f.Status)
}
