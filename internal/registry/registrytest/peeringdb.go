package registrytest

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// A PeeringDB answers the two queries for networks that we use.
type PeeringDB struct {
	mu       sync.Mutex
	networks config.Networks
	requests []Request
	fault    http.HandlerFunc
}

// A Request is one that a PeeringDB has received.
type Request struct {
	*http.Request
	Time time.Time
}

// Listen serves on loopback until the test ends, and returns the value for peeringdb.url.
func (p *PeeringDB) Listen(t *testing.T) string {
	server := httptest.NewServer(p)
	t.Cleanup(server.Close)
	return server.URL + "/api"
}

// RoundTrip answers with no socket, for a test with a fake clock.
func (p *PeeringDB) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	p.ServeHTTP(w, r)
	return w.Result(), nil
}

func (p *PeeringDB) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.requests = append(p.requests, Request{r, time.Now()})
	if p.fault != nil {
		p.fault(w, r)
		return
	}
	if r.URL.Path != "/api/net" {
		http.NotFound(w, r)
		return
	}
	asked, answer := strings.Split(r.URL.Query().Get("asn__in"), ","), config.Networks{}
	for asn, n := range p.networks {
		if slices.Contains(asked, strconv.Itoa(int(asn))) || n.NeverViaRouteServers && r.URL.Query().Get("info_never_via_route_servers") == "1" {
			answer[asn] = n
		}
	}
	_, _ = w.Write(answer.Text())
}

// Set replaces all records.
func (p *PeeringDB) Set(networks ...config.Network) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.networks = config.Networks{}
	for _, n := range networks {
		p.networks[n.ASN] = n
	}
}

// Fail makes fault answer every request, until it is called with nil.
func (p *PeeringDB) Fail(fault http.HandlerFunc) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = fault
}

// TakeRequests returns the requests since its last call.
func (p *PeeringDB) TakeRequests() []Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	requests := p.requests
	p.requests = nil
	return requests
}
