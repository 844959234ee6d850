package web

import (
	"context"
	"net"
	"net/http"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
)

// access says what one address serves, and under which names.
type access struct {
	public    bool
	profiling bool
	hosts     []string // empty: any
}

type accessKey struct{}

func withAccess(r *http.Request, a *access) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), accessKey{}, a))
}

func accessOf(r *http.Request) *access { return r.Context().Value(accessKey{}).(*access) }

// answersTo ignores the port of a Host header, which a proxy or a tunnel changes.
func (a *access) answersTo(header string) bool {
	if len(a.hosts) == 0 {
		return true
	}
	if host, _, err := net.SplitHostPort(header); err == nil {
		header = host
	}
	host, ok := config.CanonicalHTTPHost(header)
	return ok && slices.Contains(a.hosts, host)
}

// A router holds the routes of the site. A public address has only those that were added
// with public, and answers 404 to the others.
type router struct {
	all, forMembers http.ServeMux
	patterns        []string
}

func (m *router) private(pattern string, h http.HandlerFunc) {
	m.all.Handle(pattern, h)
	m.patterns = append(m.patterns, pattern)
}

// public adds a route for members too. Its handler must answer through page, summary or
// stream, which keep to publicFields, or else with nothing but fixed text.
func (m *router) public(pattern string, h http.HandlerFunc) {
	m.private(pattern, h)
	m.forMembers.Handle(pattern, h)
}

func (m *router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if accessOf(r).public {
		m.forMembers.ServeHTTP(w, r)
	} else {
		m.all.ServeHTTP(w, r)
	}
}
