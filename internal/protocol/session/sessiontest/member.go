package sessiontest

import (
	"bufio"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/ribglass/ribglass/internal/core/route"
)

// errMalformed marks something that the speaker should never have sent.
var errMalformed = errors.New("the speaker sent a malformed message")

// Received is what a member has been sent on one session.
type Received struct {
	Routes       map[route.NLRI]route.Attrs
	Updates      [][]byte // every UPDATE, whole and in order
	Refreshes    [][]byte // every ROUTE-REFRESH, likewise
	EndOfRIB     [route.NumFamilies]int
	Keepalives   int
	Notification []byte // its code, subcode and data
	Closed       bool
}

// Route returns the attributes of a prefix that has no path identifier, or nil.
func (r *Received) Route(prefix string) route.Attrs { return r.Routes[Routes(prefix)[0]] }

// A Member is a neighbour with an established session. It sends keepalives,
// reads all that comes, and fails the test if any of that is malformed.
type Member struct {
	Open []byte // the speaker's

	conn       *Conn
	options    Options
	addPathOut route.Families
	scanner    route.Scanner
	maxMessage int
	stop       chan struct{}
	stopOnce   sync.Once
	tasks      sync.WaitGroup

	mu       sync.Mutex
	changed  *sync.Cond
	paused   bool
	received Received
}

// Dial establishes a session, trying again for as long as the speaker refuses.
// The speaker may see it come up a moment after Dial returns.
func Dial(t testing.TB, server netip.AddrPort, o Options) *Member {
	t.Helper()
	for deadline := time.Now().Add(Timeout); ; time.Sleep(10 * time.Millisecond) {
		c, err := TryConnect(t, server, o, Timeout)
		if err == nil {
			var open []byte
			open, err = c.handshake(o)
			if err == nil {
				return newMember(c, o, open)
			}
			c.Close()
		}
		if time.Now().After(deadline) {
			t.Fatalf("no session for %v: %v", o.Address, err)
		}
	}
}

// Establish does the handshake on c, which then belongs to the member.
func (c *Conn) Establish(o Options) *Member {
	c.t.Helper()
	return newMember(c, o, c.Handshake(o))
}

func newMember(c *Conn, o Options, open []byte) *Member {
	c.t.Helper()
	m := &Member{Open: open, conn: c, options: o, stop: make(chan struct{}), maxMessage: 4096}
	m.changed = sync.NewCond(&m.mu)
	m.received.Routes = make(map[route.NLRI]route.Attrs)
	m.scanner = route.Scanner{Families: o.families(), TwoOctetAS: o.TwoOctetAS, ExtendedNextHop: o.ExtendedNextHop, Internal: true}
	if o.ExtendedMessages {
		m.maxMessage = 65535
	}
	var theirs bgp.BGPOpen
	if err := theirs.DecodeFromBytes(open[HeaderSize:]); err != nil {
		c.t.Fatalf("the speaker's OPEN: %v", err)
	}
	for _, parameter := range theirs.OptParams {
		if list, ok := parameter.(*bgp.OptionParameterCapability); ok {
			m.agreeOnAddPath(list.Capability)
		}
	}
	_ = c.TCP.SetReadDeadline(time.Time{})
	m.tasks.Go(m.read)
	if holdTime := min(o.holdTime(), time.Duration(theirs.HoldTime)*time.Second); holdTime > 0 {
		m.tasks.Go(func() { m.keepAlive(holdTime / 6) })
	}
	c.t.Cleanup(m.Close)
	return m
}

func (m *Member) agreeOnAddPath(capabilities []bgp.ParameterCapabilityInterface) {
	for _, capability := range capabilities {
		addPath, ok := capability.(*bgp.CapAddPath)
		if !ok {
			continue
		}
		for _, t := range addPath.Tuples {
			f, _ := route.FamilyOf(bgp.RouteFamilyToAfiSafi(t.RouteFamily))
			if t.Mode&bgp.BGP_ADD_PATH_SEND != 0 && m.options.AddPathReceive.Has(f) {
				m.scanner.AddPath = m.scanner.AddPath.With(f)
			}
			if t.Mode&bgp.BGP_ADD_PATH_RECEIVE != 0 && m.options.AddPathSend.Has(f) {
				m.addPathOut = m.addPathOut.With(f)
			}
		}
	}
}

func (m *Member) keepAlive(interval time.Duration) {
	for {
		select {
		case <-m.stop:
			return
		case <-time.After(interval):
			_ = m.conn.write(Message(TypeKeepalive)) // the reader sees a lost connection
		}
	}
}

func (m *Member) read() {
	r := bufio.NewReader(m.conn.TCP)
	var batch route.Batch
	for closed := false; !closed; {
		message, err := readMessage(r)
		m.mu.Lock()
		for m.paused {
			m.changed.Wait()
		}
		if err == nil {
			err = m.take(message, &batch)
		}
		if errors.Is(err, errMalformed) {
			m.conn.t.Errorf("member %v: %v", m.options.Address, err)
		}
		closed = err != nil || m.received.Notification != nil
		m.received.Closed = closed
		m.changed.Broadcast()
		m.mu.Unlock()
	}
	m.conn.Close()
}

func (m *Member) take(message []byte, batch *route.Batch) error {
	if len(message) > m.maxMessage {
		return fmt.Errorf("%w: it has %d bytes", errMalformed, len(message))
	}
	r := &m.received
	switch message[HeaderSize-1] {
	case TypeUpdate:
		r.Updates = append(r.Updates, message)
		return m.apply(message, batch)
	case TypeKeepalive:
		r.Keepalives++
	case TypeRefresh:
		r.Refreshes = append(r.Refreshes, message)
	case TypeNotification:
		r.Notification = message[HeaderSize:]
	default:
		return fmt.Errorf("%w: %x", errMalformed, message)
	}
	return nil
}

func (m *Member) apply(message []byte, batch *route.Batch) error {
	batch.Reset()
	if err := m.scanner.Scan(message, batch); err != nil {
		return fmt.Errorf("%w: %w: %x", errMalformed, err, message)
	}
	if len(batch.Faults) > 0 {
		return fmt.Errorf("%w: %s: %x", errMalformed, batch.Faults[0].Reason, message)
	}
	for _, u := range batch.Updates {
		if u.Kind == route.EndOfRIB {
			m.received.EndOfRIB[u.Family]++
		}
		attrs := append(route.Attrs(nil), u.Attrs...)
		for _, nlri := range u.Routes {
			if u.Kind == route.Announce {
				m.received.Routes[nlri] = attrs
			} else {
				delete(m.received.Routes, nlri)
			}
		}
	}
	return nil
}

// Received returns a copy of what has come so far.
func (m *Member) Received() *Received {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := m.received
	r.Routes = maps.Clone(r.Routes)
	return &r
}

// Wait returns once done is true of what has come. It fails the test, naming
// what it waited for, if the session ends or Timeout runs out first.
func (m *Member) Wait(what string, done func(*Received) bool) {
	m.conn.t.Helper()
	m.mu.Lock()
	defer m.mu.Unlock()
	expired := false
	timer := time.AfterFunc(Timeout, func() { m.set(&expired, true) })
	defer timer.Stop()
	for r := &m.received; !done(r); m.changed.Wait() {
		if expired || r.Closed {
			m.conn.t.Fatalf("member %v stopped waiting for %s: it has %d routes from %d UPDATEs; closed: %t, NOTIFICATION: [% x]",
				m.options.Address, what, len(r.Routes), len(r.Updates), r.Closed, r.Notification)
		}
	}
}

// WaitClosed waits for the session to end, and returns the NOTIFICATION's code,
// subcode and data, or nil if there was none.
func (m *Member) WaitClosed() []byte {
	m.conn.t.Helper()
	m.Wait("the session to end", func(r *Received) bool { return r.Closed })
	return m.Received().Notification
}

func (m *Member) set(flag *bool, value bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	*flag = value
	m.changed.Broadcast()
}

// Pause stops reading. Keepalives still go out.
func (m *Member) Pause() { m.set(&m.paused, true) }

// Resume reads again.
func (m *Member) Resume() { m.set(&m.paused, false) }

// Close drops the connection with no NOTIFICATION, as a router that crashes does.
func (m *Member) Close() {
	m.stopOnce.Do(func() { close(m.stop) })
	m.conn.Close()
	m.Resume()
	m.tasks.Wait()
}
