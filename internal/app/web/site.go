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
	requestTimeout = 20 * time.Second // includes the wait in a work queue
	healthTimeout  = 5 * time.Second
)

// A site answers requests, whichever address they come to.
type site struct {
	Options
	speaker    *speaker.Speaker
	profiling  atomic.Bool
	background background

	// Separate queues keep many requests of one kind from blocking the other kinds.
	pages, scans, streams *workQueue
	cpu                   cpuLock
	decompressLimit       *rate.Limiter

	snapshots cached[*snapshot]
	audits    cached[*audit]
	scrapes   cached[gzipped]
	files     cached[*FileState] // separate from the snapshots, so that health checks do not wait for a disk
}

func newSite(sp *speaker.Speaker, o Options) *site {
	s := &site{Options: o, speaker: sp, cpu: newCPULock(), decompressLimit: perSecond(decompressRate)}
	s.pages, s.scans, s.streams = newWorkQueue(1, s.cpu), newWorkQueue(1, s.cpu), newWorkQueue(4, s.cpu)
	s.background.ctx, s.background.cancel = context.WithCancel(context.Background())
	s.snapshots.owner, s.snapshots.read = &s.background, s.readSnapshot
	s.audits.owner, s.audits.read = &s.background, s.readAudit
	s.scrapes.owner, s.scrapes.read = &s.background, s.readMetrics
	s.files.owner, s.files.read = &s.background, s.readFileState
	return s
}

func (s *site) handler() http.Handler {
	mux := http.NewServeMux()
	// Every page is at the top level, so that its links can be relative and a proxy can
	// serve the site under any path.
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
	s.handleBirdseye(mux)
	for path, profile := range map[string]http.HandlerFunc{"": pprof.Index, "profile": pprof.Profile, "trace": pprof.Trace} {
		mux.HandleFunc("GET /debug/pprof/"+path, func(w http.ResponseWriter, r *http.Request) {
			if !s.profiling.Load() {
				http.Error(w, "profiling is off; http.profiling switches it on", http.StatusNotFound)
				return
			}
			profile(w, r)
		})
	}
	limited := limitRequests(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "+
			"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-cache")
		limited.ServeHTTP(w, r)
	})
}
