package collector

import (
	"fmt"
	"net"
	"net/netip"
	"sync"
)

// A Station listens on loopback and replays what a speaker sends it. It serves
// one connection at a time. What a connection said stays readable until the
// next one starts.
type Station struct {
	*Replay
	listener *net.TCPListener
	observe  func(Event)
	done     chan struct{}

	mu          sync.Mutex
	conn        net.Conn // nil between connections
	connections int
	closed      bool
}

// Listen starts a Station on a free port of 127.0.0.1. See Consume for observe.
// While observe blocks the station reads nothing, which makes a slow reader.
func Listen(observe func(Event)) (*Station, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, fmt.Errorf("starting a BMP station: %w", err)
	}
	s := &Station{Replay: NewReplay(), listener: listener, observe: observe, done: make(chan struct{})}
	go s.serve()
	return s, nil
}

func (s *Station) serve() {
	defer close(s.done)
	for {
		conn, err := s.listener.Accept()
		if err != nil {
			return
		}
		if s.useConnection(conn) {
			// Violations are in the Replay. Any other error is the connection's end.
			_ = s.Consume(conn, s.observe)
		}
		s.Disconnect()
		s.wake()
	}
}

func (s *Station) useConnection(conn net.Conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.conn = conn
	if !s.closed {
		s.reset() // before the count changes, so that no waiter sees the new count with the old routes
		s.connections++
	}
	return !s.closed
}

// Addr is where the station listens.
func (s *Station) Addr() netip.AddrPort {
	address, _ := s.listener.Addr().(*net.TCPAddr)
	return netip.AddrPortFrom(address.AddrPort().Addr().Unmap(), address.AddrPort().Port())
}

// Connections counts the connections so far, and says whether one is open.
func (s *Station) Connections() (count int, open bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.connections, s.conn != nil
}

// Disconnect drops the current connection, as a restarting collector would.
func (s *Station) Disconnect() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conn != nil {
		_ = s.conn.Close() // nothing was written, so nothing can be lost
		s.conn = nil
	}
}

// Close stops the station and waits for it, so observe must not be blocked.
func (s *Station) Close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	_ = s.listener.Close() // fails only if closed already
	s.Disconnect()
	<-s.done
}
