package web

import (
	"net"
	"net/http"
	"sync"
)

const maxConnections = 256

// connections keeps an endpoint to maxConnections. A newcomer always gets in, at the
// cost of whichever has been silent longest, so idle clients cannot lock anybody out.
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

func (s connectionState) yieldsTo(other connectionState) bool {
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
	var loser net.Conn
	for conn, state := range c.states {
		if loser == nil || state.yieldsTo(c.states[loser]) {
			loser = conn
		}
	}
	delete(c.states, loser)
	_ = loser.Close()
}
