// Package registrytest has stand-ins on loopback for an IRR server and for PeeringDB. It
// serves tests alone.
package registrytest

import (
	"bufio"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ribglass/ribglass/internal/tooltest"
)

// Replies of an IRRd that are not data.
const (
	HangUp   = "hang up"
	Stall    = "stall"
	Refusal  = "F Internal error\n"
	NotFound = "D\n"
)

// Data is an IRRd's reply that holds text.
func Data(text string) string { return fmt.Sprintf("A%d\n%s\nC\n", len(text)+1, text) }

// An IRRd answers bgpq4. A query for which it has no reply gets NotFound.
type IRRd struct {
	Address string

	mu      sync.Mutex
	replies map[string]string
	queries []string
	gate    func(query string)
}

// NewIRRd starts a server that stops with the test, which needs bgpq4.
func NewIRRd(t *testing.T) *IRRd {
	tooltest.Need(t, "bgpq4")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &IRRd{Address: listener.Addr().String(), gate: func(string) {}, replies: map[string]string{
		"!s-lc": Data("RIPE,RADB"),
		"!a":    "F Unrecognized command\n",
	}}
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			serving.Go(func() { r.serve(conn) })
		}
	})
	t.Cleanup(func() { _ = listener.Close(); serving.Wait() })
	return r
}

func (r *IRRd) serve(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		query := lines.Text()
		r.mu.Lock()
		reply, known := r.replies[query]
		r.queries = append(r.queries, query)
		gate := r.gate
		r.mu.Unlock()
		gate(query)
		switch {
		case query == "!!" || reply == Stall:
			continue
		case query == "!q" || reply == HangUp:
			return
		case !known && (strings.HasPrefix(query, "!n") || strings.HasPrefix(query, "!s")):
			reply = "C\n"
		case !known:
			reply = NotFound
		}
		if _, err := conn.Write([]byte(reply)); err != nil || !strings.HasSuffix(reply, "\n") {
			return
		}
	}
}

// Set adds or replaces the replies to some queries.
func (r *IRRd) Set(replies map[string]string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.Copy(r.replies, replies)
}

// Asked returns the queries so far.
func (r *IRRd) Asked() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.queries)
}

// Before makes gate run before each reply is sent.
func (r *IRRd) Before(gate func(query string)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.gate = gate
}
