package api

import (
	"net"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// MaxRequestSize bounds one request, and so the text of a configuration.
const MaxRequestSize = 32 << 20

const (
	maxHeaderSize         = 16 << 10
	maxCallsPerConnection = 32
	handshakeTimeout      = 10 * time.Second
	unknownSocketUser     = "a user of the socket"
)

// limits bound the resources that callers can hold. At a limit, idle connections and
// stalled streams are closed, so that idle clients cannot block the operator.
type limits struct {
	connections int
	streams     int
	stall       time.Duration // a stream whose reader has paused this long may be closed
}

var defaultLimits = limits{connections: 256, streams: 64, stall: 5 * time.Second}

// listener tracks the connections and streams of one endpoint.
type listener struct {
	net.Listener
	limits limits

	mu          sync.Mutex
	connections map[*connection]struct{}
	streams     map[*stream]struct{}
}

// A connection returns itself as its remote address, so that a call can find it.
type connection struct {
	net.Conn
	listener *listener
	origin   func() string

	// Guarded by listener.mu.
	calls    int
	used     bool // it has made a call that was allowed
	lastUsed time.Time
}

func (c *connection) RemoteAddr() net.Addr { return c }
func (c *connection) Network() string      { return c.LocalAddr().Network() }
func (c *connection) String() string       { return c.origin() }

func (c *connection) Close() error {
	c.listener.mu.Lock()
	defer c.listener.mu.Unlock()
	return c.listener.drop(c)
}

func newListener(bound net.Listener, limits limits) *listener {
	return &listener{Listener: bound, limits: limits, connections: map[*connection]struct{}{}, streams: map[*stream]struct{}{}}
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		c := &connection{Conn: conn, listener: l, origin: conn.RemoteAddr().String, lastUsed: time.Now()}
		if socket, ok := conn.(*net.UnixConn); ok {
			c.origin = sync.OnceValue(func() string { return socketUser(socket) })
		}
		if l.add(c) {
			return c, nil
		}
		_ = conn.Close()
	}
}

// add accepts a connection. At the limit it first closes one that has no call in progress.
// It prefers one that never made a call, and then the one that has been idle longest.
func (l *listener) add(c *connection) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.connections) >= l.limits.connections {
		var idlest *connection
		for other := range l.connections {
			if other.calls == 0 && (idlest == nil || other.idlerThan(idlest)) {
				idlest = other
			}
		}
		if idlest == nil {
			return false
		}
		_ = l.drop(idlest)
	}
	l.connections[c] = struct{}{}
	return true
}

func (c *connection) idlerThan(other *connection) bool {
	if c.used != other.used {
		return other.used
	}
	return c.lastUsed.Before(other.lastUsed)
}

// drop closes a connection, which is the only way to end a blocked send.
func (l *listener) drop(c *connection) error {
	delete(l.connections, c)
	for s := range l.streams {
		if s.caller.connection == c {
			delete(l.streams, s)
		}
	}
	return c.Conn.Close()
}

func (l *listener) closeAll() {
	l.closeIf(func(*connection) bool { return true })
}

// closeUnused closes the connections that never made a call, so that a shutdown does not
// wait for their handshakes.
func (l *listener) closeUnused() {
	l.closeIf(func(c *connection) bool { return !c.used })
}

func (l *listener) closeIf(condition func(*connection) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for c := range l.connections {
		if condition(c) {
			_ = l.drop(c)
		}
	}
}

// busy marks a connection as having a call under way, until done is called.
func (c *connection) busy() (done func()) {
	count := func(n int) {
		c.listener.mu.Lock()
		defer c.listener.mu.Unlock()
		c.calls, c.used, c.lastUsed = c.calls+n, true, time.Now()
	}
	count(1)
	return func() { count(-1) }
}

// A stream is a streaming call under way.
type stream struct {
	caller  *caller
	method  string
	sending atomic.Pointer[time.Time] // since when; nil between sends
}

func (l *listener) addStream(s *stream) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for other := range l.streams {
		if since := other.sending.Load(); len(l.streams) >= l.limits.streams && since != nil && time.Since(*since) >= l.limits.stall {
			_ = l.drop(other.caller.connection)
		}
	}
	if len(l.streams) >= l.limits.streams {
		return status.Errorf(codes.ResourceExhausted, "%d streams are open, which is the limit", len(l.streams))
	}
	l.streams[s] = struct{}{}
	return nil
}

func (l *listener) removeStream(s *stream) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.streams, s)
}

// closeStreams ends the streams that meet a condition, with their connections.
func (l *listener) closeStreams(condition func(*stream) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for s := range l.streams {
		if condition(s) {
			_ = l.drop(s.caller.connection)
		}
	}
}
