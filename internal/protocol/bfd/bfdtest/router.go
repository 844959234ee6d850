// Package bfdtest simulates a neighbour's BFD over real UDP, for tests and the benchmark. It
// shares no code with the state machine that it talks to.
package bfdtest

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
)

// The states of RFC 5880 §4.1.
const (
	AdminDown = iota
	Down
	Init
	Up
)

// Some flags of RFC 5880 §4.1.
const (
	Authenticated = 0x04
	Independent   = 0x08
	Final         = 0x10
	Poll          = 0x20
)

// A Packet is a Control packet.
type Packet struct {
	Diagnostic, State, Flags, Multiplier uint8
	My, Your                             uint32
	Transmit, Receive                    time.Duration
}

// Encode returns the packet's bytes.
func (p Packet) Encode() []byte {
	b := []byte{1<<5 | p.Diagnostic, p.State<<6 | p.Flags, p.Multiplier, 24}
	for _, word := range []uint32{p.My, p.Your, uint32(p.Transmit.Microseconds()), uint32(p.Receive.Microseconds()), 0} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}

func decode(b *[24]byte) Packet {
	word := func(i int) uint32 { return binary.BigEndian.Uint32(b[4*i:]) }
	return Packet{
		Diagnostic: b[0] & 31, State: b[1] >> 6, Flags: b[1] & 63, Multiplier: b[2], My: word(1), Your: word(2),
		Transmit: time.Duration(word(3)) * time.Microsecond, Receive: time.Duration(word(4)) * time.Microsecond,
	}
}

// Seen is what a router has had from the server.
type Seen struct {
	Up         bool   // the router's own state
	Last       Packet // the latest packet
	From       netip.AddrPort
	Packets    int
	AdminDowns int // packets
	Alarms     int // times that the server said Down while the router was up
}

// A Router is the active side of one session. It never gives up on the server by itself, so a
// busy machine cannot fail a test by that.
type Router struct {
	conn    *net.UDPConn
	server  netip.AddrPort
	stopped chan struct{}

	mu        sync.Mutex
	says      Packet
	silent    bool
	seen      Seen
	lastHeard time.Time
	silence   time.Duration
}

// Start binds an address, and speaks to the same port of the server. Port 0 picks a free one.
// The router asks for packets at the interval that it sends at.
func Start(address netip.AddrPort, server netip.Addr, interval time.Duration, multiplier uint8) (*Router, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
	if err != nil {
		return nil, err
	}
	bound, _ := conn.LocalAddr().(*net.UDPAddr)
	r := &Router{
		conn: conn, server: netip.AddrPortFrom(server, bound.AddrPort().Port()), stopped: make(chan struct{}),
		says: Packet{State: Down, Multiplier: multiplier, My: 1 + rand.Uint32N(1<<31), Transmit: interval, Receive: interval},
	}
	if err := r.SetTTL(255); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	go r.run()
	return r, nil
}

// Port is the port of both sides.
func (r *Router) Port() uint16 { return r.server.Port() }

// Close stops the router without a word.
func (r *Router) Close() {
	_ = r.conn.Close()
	<-r.stopped
}

// SetTTL sets the TTL or hop limit of its packets.
func (r *Router) SetTTL(ttl int) error {
	level, name := syscall.IPPROTO_IPV6, syscall.IPV6_UNICAST_HOPS
	if r.server.Addr().Is4() {
		level, name = syscall.IPPROTO_IP, syscall.IP_TTL
	}
	socket, err := r.conn.SyscallConn()
	if err != nil {
		return err
	}
	var refusal error
	err = socket.Control(func(fd uintptr) { refusal = syscall.SetsockoptInt(int(fd), level, name, ttl) })
	return errors.Join(err, refusal)
}

// SetSilent stops or resumes its packets.
func (r *Router) SetSilent(silent bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.silent = silent
}

// Say changes what its packets say, and sends one at once.
func (r *Router) Say(change func(*Packet)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.says)
	r.send(0)
}

// Send sends any bytes.
func (r *Router) Send(b []byte) { _, _ = r.conn.WriteToUDPAddrPort(b, r.server) }

// Seen returns what has come so far.
func (r *Router) Seen() Seen {
	r.mu.Lock()
	defer r.mu.Unlock()
	seen := r.seen
	seen.Up = r.says.State == Up
	return seen
}

// TakeLongestSilence returns the longest time without a packet while the router was up, since
// the last call.
func (r *Router) TakeLongestSilence() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	longest := r.silence
	if r.says.State == Up {
		longest = max(longest, time.Since(r.lastHeard))
	}
	r.silence = 0
	return longest
}

func (r *Router) send(flags uint8) {
	if p := r.says; !r.silent {
		p.Flags |= flags
		r.Send(p.Encode())
	}
}

func (r *Router) run() {
	defer close(r.stopped)
	var b [24]byte
	_ = r.conn.SetReadDeadline(time.Now())
	for {
		n, from, err := r.conn.ReadFromUDPAddrPort(b[:])
		if errors.Is(err, net.ErrClosed) {
			return
		}
		r.mu.Lock()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			r.send(0)
			interval := r.says.Transmit
			if r.says.State == Up {
				interval = max(interval, r.seen.Last.Receive)
			}
			_ = r.conn.SetReadDeadline(time.Now().Add(interval - rand.N(interval/4)))
		} else if n == len(b) {
			r.receive(decode(&b), from)
		}
		r.mu.Unlock()
	}
}

func (r *Router) receive(p Packet, from netip.AddrPort) {
	seen, before, now := &r.seen, r.says.State, time.Now()
	if before == Up {
		r.silence = max(r.silence, now.Sub(r.lastHeard))
	}
	seen.Last, seen.From, r.lastHeard, r.says.Your = p, from, now, p.My
	seen.Packets++
	switch {
	case before == AdminDown:
	case p.State == AdminDown:
		seen.AdminDowns++
		r.says.State = Down
	case p.State == Down && before == Up:
		seen.Alarms++
		r.says.State = Down
	case p.State == Down:
		r.says.State = Init
	case p.State == Init || before == Init:
		r.says.State = Up
	}
	if p.Flags&Poll != 0 {
		r.send(Final)
	} else if r.says.State != before {
		r.send(0)
	}
}
