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
	background background
	renderer   renderer
	names      atomic.Pointer[peerNames]

	// Separate queues keep many requests of one kind from blocking the other kinds.
	pages, scans, streams *workQueue
	history               *workQueue // outside the cpuLock, so that a slow disk delays no page of the present
	cpu                   cpuLock
	decompressLimit       *rate.Limiter

	snapshots cached[*snapshot]
	audits    cached[*audit]
	scrapes   cached[gzipped]
	files     cached[*FileState] // separate from the snapshots, so that health checks do not wait for a disk
	probes    cached[bool]       // of state-dir
}

func newSite(sp *speaker.Speaker, o Options) *site {
	s := &site{Options: o, speaker: sp, cpu: newCPULock(), decompressLimit: perSecond(decompressRate)}
	s.pages, s.scans, s.streams = newWorkQueue(1, s.cpu), newWorkQueue(1, s.cpu), newWorkQueue(4, s.cpu)
	s.history = newWorkQueue(1, newCPULock())
	s.background.ctx, s.background.cancel = context.WithCancel(context.Background())
	s.snapshots.owner, s.snapshots.read = &s.background, s.readSnapshot
	s.audits.owner, s.audits.read = &s.background, s.readAudit
	s.scrapes.owner, s.scrapes.read = &s.background, s.readMetrics
	s.files.owner, s.files.read = &s.background, s.readFileState
	s.probes.owner, s.probes.read = &s.background, s.probeStateDir
	return s
}

func (s *site) router() *router {
	mux := &router{}
	// Every page is at the top level, so that its links can be relative and a proxy can
	// serve the site under any path.
	mux.public("GET /{$}", page(s, "overview", atMoment(s, s.overview)))
	mux.public("GET /peer", page(s, "peer", atMoment(s, s.peer)))
	mux.public("GET /prefix", page(s, "prefix", atMoment(s, s.prefix)))
	mux.public("GET /routes", page(s, "routes", atMoment(s, s.routes)))
	mux.public("GET /changes", page(s, "changes", s.changes))
	mux.public("GET /flaps", page(s, "flaps", s.flaps))
	mux.public("GET /search", s.search)
	mux.public("GET /static/{name}", serveStatic)
	mux.private("GET /metrics", s.metrics)
	mux.public("GET /healthz", s.probe(func(speaker.Status) string { return "" }))
	mux.public("GET /readyz", s.probe(whyNotReady))
	s.handleAlice(mux)
	s.handleBirdseye(mux)
	for path, profile := range map[string]http.HandlerFunc{"": pprof.Index, "profile": pprof.Profile, "trace": pprof.Trace} {
		mux.private("GET /debug/pprof/"+path, func(w http.ResponseWriter, r *http.Request) {
			if !accessOf(r).profiling {
				http.Error(w, "profiling is off; http.profiling switches it on", http.StatusNotFound)
				return
			}
			profile(w, r)
		})
	}
	return mux
}

// handler serves one address, whose access a reload may change.
func (s *site) handler(current func() *access) http.Handler {
	mux := s.router()
	limited := limitRequests(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !accessOf(r).answersTo(r.Host) {
			http.Error(w, "the name in this request's Host header is not in http.hosts", http.StatusMisdirectedRequest)
			return
		}
		mux.ServeHTTP(w, r)
	}))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "+
			"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-cache")
		limited.ServeHTTP(w, withAccess(r, current()))
	})
}
