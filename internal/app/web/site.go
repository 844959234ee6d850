package web

import (
	"context"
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
	files     shared[*FileState] // apart from the snapshots, so that health does not wait for a disk
}

func newSite(sp *speaker.Speaker, o Options) *site {
	s := &site{Options: o, speaker: sp, floor: newFloor(), unpacking: perSecond(unpackRate)}
	s.pages, s.scans, s.alice = newLane(1, s.floor), newLane(1, s.floor), newLane(4, s.floor)
	s.background.ctx, s.background.cancel = context.WithCancel(context.Background())
	s.snapshots.owner, s.snapshots.read = &s.background, s.readSnapshot
	s.audits.owner, s.audits.read = &s.background, s.readAudit
	s.scrapes.owner, s.scrapes.read = &s.background, s.readMetrics
	s.files.owner, s.files.read = &s.background, s.readFileState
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
