package web

import (
	"net"
	"net/http"
	"sync"
)

const maxConnections = 256

// connections limits an endpoint to maxConnections. A new connection is always accepted,
// and the one that has been idle longest is closed, so idle clients cannot block others.
type connections struct {
	served sync.WaitGroup

	mu     sync.Mutex
	clock  uint64
	states map[net.Conn]connectionState
}

type connectionState struct {
	active bool   // a whole request has come, and is not answered yet
	since  uint64 // by the clock
}

func (s connectionState) closesBefore(other connectionState) bool {
	if s.active != other.active {
		return other.active
	}
	return s.since < other.since
}

func (c *connections) track(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.clock++
	switch state {
	case http.StateNew:
		c.served.Add(1)
		if len(c.states) >= maxConnections {
			c.evict()
		}
		c.states[conn] = connectionState{since: c.clock}
	case http.StateActive, http.StateIdle:
		if _, open := c.states[conn]; open {
			c.states[conn] = connectionState{state == http.StateActive, c.clock}
		}
	case http.StateClosed, http.StateHijacked:
		delete(c.states, conn)
		c.served.Done()
	}
}

func (c *connections) evict() {
	var oldest net.Conn
	for conn, state := range c.states {
		if oldest == nil || state.closesBefore(c.states[oldest]) {
			oldest = conn
		}
	}
	delete(c.states, oldest)
	_ = oldest.Close()
}
