package exchangetest

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/speaker"
)

// A Station is a strict collector. A test fails if the station saw any protocol violation.
type Station struct {
	*collector.Replay
	Keys    string // of its configuration, in YAML's flow style
	Removed bool   // left out of the configuration
	// Passes is what the filter among its keys should let through; nil for everything.
	Passes func(route.Prefix, route.Attrs) bool

	x               *Exchange
	name, transport string
	listener        net.Listener
	tasks           sync.WaitGroup
	consuming       sync.Mutex

	mu          sync.Mutex
	resumed     *sync.Cond
	conn        net.Conn // the latest
	connections int
	read        uint64
	pauseAt     func(collector.Event) bool
	paused      bool
	recording   bool
	events      []collector.Event
}

// PassiveStation adds a station that will connect to the speaker at an address. The
// test makes the connection, and hands it to Serve.
func (x *Exchange) PassiveStation(address netip.AddrPort, keys string) *Station {
	st := &Station{Replay: collector.NewReplay(), Keys: keys, x: x, name: fmt.Sprint("station-", len(x.stations))}
	st.transport, st.resumed = fmt.Sprintf("listen: %q", address), sync.NewCond(&st.mu)
	x.stations = append(x.stations, st)
	return st
}

// OutsideStation adds a station that is another program. Leave it out of ExactAt.
func (x *Exchange) OutsideStation(address netip.AddrPort, keys string) {
	x.PassiveStation(address, keys).transport = fmt.Sprintf("address: %q", address)
}

// Station adds a station that the speaker connects to.
func (x *Exchange) Station(keys string) *Station { return x.TLSStation(keys, nil) }

// TLSStation is Station with TLS, unless secure is nil.
func (x *Exchange) TLSStation(keys string, secure *tls.Config) *Station {
	x.t.Helper()
	// With a small fixed receive buffer, the speaker notices a pause within a few megabytes.
	small := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) error {
		return socket.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 200<<10) })
	}}
	listener, err := small.Listen(x.t.Context(), "tcp", "127.0.0.1:0")
	x.Must(err)
	if secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	st := x.PassiveStation(netip.AddrPort{}, keys)
	st.listener, st.transport = listener, fmt.Sprintf("address: %q", listener.Addr())
	st.tasks.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			st.consume(conn)
		}
	})
	return st
}

// Serve replays a connection in the background, once the one before has ended.
func (st *Station) Serve(conn net.Conn) { st.tasks.Go(func() { st.consume(conn) }) }

func (st *Station) consume(conn net.Conn) {
	defer conn.Close()
	st.consuming.Lock()
	defer st.consuming.Unlock()
	st.mu.Lock()
	closed := st.connections < 0
	if !closed {
		st.conn, st.read = conn, 0
		st.connections++
	}
	st.mu.Unlock()
	if !closed {
		_ = st.Consume(conn, st.observe) // violations are in the Replay; all else is the connection's end
	}
	st.mu.Lock()
	defer st.mu.Unlock()
	st.conn, st.read = nil, 0
}

func (st *Station) observe(event collector.Event) {
	st.mu.Lock()
	defer st.mu.Unlock()
	st.read = st.Bytes()
	if st.recording {
		st.events = append(st.events, cloneEvent(event))
	}
	if st.pauseAt != nil && st.pauseAt(event) {
		st.pauseAt, st.paused = nil, true
	}
	for st.paused {
		st.resumed.Wait()
	}
}

func cloneEvent(event collector.Event) collector.Event {
	m, reused := event.(*collector.Monitoring)
	if !reused {
		return event
	}
	c := *m
	c.Message, c.Updates = bytes.Clone(m.Message), slices.Clone(m.Updates)
	for i := range c.Updates {
		u := &c.Updates[i]
		u.Attrs, u.Routes = bytes.Clone(u.Attrs), slices.Clone(u.Routes)
	}
	return &c
}

// Record forgets the events so far, and keeps all that follow.
func (st *Station) Record() *Station {
	st.mu.Lock()
	defer st.mu.Unlock()
	st.recording, st.events = true, nil
	return st
}

// Events returns the recorded events of one type; collector.Event gives them all.
func Events[E collector.Event](st *Station) (events []E) {
	st.mu.Lock()
	defer st.mu.Unlock()
	for _, event := range st.events {
		if e, ok := event.(E); ok {
			events = append(events, e)
		}
	}
	return events
}

// PauseAt stops reading after the next event for which when is true.
func (st *Station) PauseAt(when func(collector.Event) bool) {
	st.mu.Lock()
	defer st.mu.Unlock()
	st.pauseAt = when
}

// Pause stops reading after the next event.
func (st *Station) Pause() { st.PauseAt(func(collector.Event) bool { return true }) }

// Paused reports whether the station has stopped reading.
func (st *Station) Paused() bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	return st.paused
}

// Resume reads again.
func (st *Station) Resume() {
	st.mu.Lock()
	defer st.mu.Unlock()
	st.pauseAt, st.paused = nil, false
	st.resumed.Broadcast()
}

// Conn returns the connection being read, or nil, and how many there have been.
func (st *Station) Conn() (conn net.Conn, count int) {
	st.mu.Lock()
	defer st.mu.Unlock()
	return st.conn, st.connections
}

// Restart closes the connection, and waits until the next one has delivered a message.
func (st *Station) Restart() {
	st.x.t.Helper()
	st.x.Await("a connection to the station", func() bool { conn, _ := st.Conn(); return conn != nil })
	conn, before := st.Conn()
	_ = conn.Close()
	st.Resume()
	st.x.Await("the station's next connection", func() bool {
		read, connections := st.progress()
		return connections > before && read > 0
	})
}

func (st *Station) progress() (read uint64, connections int) {
	st.mu.Lock()
	defer st.mu.Unlock()
	return st.read, st.connections
}

// Status returns the speaker's status of the station.
func (st *Station) Status() speaker.StationStatus {
	st.x.t.Helper()
	statuses, err := st.x.Stations(st.x.t.Context())
	st.x.Must(err)
	return statuses[slices.IndexFunc(statuses, func(s speaker.StationStatus) bool { return s.Config.Name == st.name })]
}

func (st *Station) close() {
	if st.listener != nil {
		_ = st.listener.Close()
	}
	st.mu.Lock()
	st.connections = -1
	if st.conn != nil {
		_ = st.conn.Close()
	}
	st.mu.Unlock()
	st.Resume()
	st.tasks.Wait()
	if err := st.Err(); err != nil {
		st.x.t.Errorf("%s: %v", st.name, err)
	}
}
