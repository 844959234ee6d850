package compatibility

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// requests has one request for each route of the web server.
var requests = []string{
	"/", "/peer?peer=127.0.1.1", "/prefix?prefix=203.0.113.0/24", "/prefix?prefix=203.0.113.0/24&peer=127.0.1.2",
	"/routes?peer=127.0.1.1&view=adj-in-pre", "/search?q=203.0.113.9",
	"/?format=json", "/peer?peer=127.0.1.1&format=json", "/prefix?prefix=203.0.113.0/24&format=json",
	"/routes?peer=127.0.1.1&view=adj-in-pre&format=json",
	"/static/glass.css", "/static/glass.js", "/static/icon.svg",
	"/metrics", "/healthz", "/readyz",
	"/alice/status", "/alice/protocols", "/alice/protocols/bgp", "/alice/protocols/short",
	"/alice/routes/protocol/peer4_127_0_1_1", "/alice/routes/filtered/peer4_127_0_1_1", "/alice/routes/noexport/peer4_127_0_1_1",
	"/alice/routes/table/master", "/alice/routes/table/master/filtered",
	"/debug/pprof/", "/debug/pprof/heap", "/debug/pprof/profile?seconds=1", "/debug/pprof/trace?seconds=0.01",
}

// serveEverything starts a server with every feature that has a metric of its own.
func serveEverything(t *testing.T) *server {
	s := serve(t, copyOf(t, "everything"))
	s.join("127.0.1.1", 64510).Announce(sessiontest.Attrs("192.0.2.10", 64510), "203.0.113.0/24")
	s.join("127.0.1.2", 64520).Wait("the route", func(r *sessiontest.Received) bool { return len(r.Routes) == 1 })
	s.await("the server to be ready", func() bool { return s.get("/readyz").status == http.StatusOK })
	return s
}

func TestHTTPRoutes(t *testing.T) {
	s := serveEverything(t)
	var lines []string
	for _, path := range requests {
		r := s.get(path)
		if r.status >= http.StatusBadRequest {
			t.Errorf("GET %s: %d %s", path, r.status, r.body)
		}
		mediaType, _, _ := strings.Cut(r.contentType, ";")
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("GET %s %d %s", path, r.status, mediaType)))
	}
	keepsReleased(t, "routes.txt", lines)
}

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (\w+) (\w+)$`)
	metricSample = regexp.MustCompile(`(?m)^(\w+)\{(.*)\} `)
	metricLabel  = regexp.MustCompile(`(\w+)="`)
)

func TestMetrics(t *testing.T) {
	s := serveEverything(t)
	var text string
	// The assertions are checked in the background, so the first answer may lack them.
	s.await("the assertions' metric", func() bool {
		text = s.get("/metrics").body
		return strings.Contains(text, `"no-leak"`)
	})
	var lines []string
	for _, match := range metricType.FindAllStringSubmatch(text, -1) {
		lines = append(lines, match[1]+" "+match[2])
	}
	for _, sample := range metricSample.FindAllStringSubmatch(text, -1) {
		for _, label := range metricLabel.FindAllStringSubmatch(sample[2], -1) {
			lines = append(lines, sample[1]+"{"+label[1]+"}")
		}
	}
	keepsReleased(t, "metrics.txt", lines)
}
