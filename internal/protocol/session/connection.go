package session

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// closeGrace is how long a peer has to read our last NOTIFICATION and close its side.
const closeGrace = time.Second

// pastDeadline is a deadline that interrupts a read or write at once.
var pastDeadline = time.Unix(1, 0)

// A connection is one TCP connection to a peer, with its BGP state.
type connection struct {
	peer     *peer
	tcp      *net.TCPConn
	outgoing bool
	settings settings
	offer    open

	endOnce sync.Once
	cause   atomic.Pointer[closeCause]
	done    chan struct{}
	closeBy time.Time               // set by writeFinal
	handled atomic.Pointer[Session] // set once Up has returned

	// The connection's own goroutine sets these fields, under the manager's lock. Any
	// other holder of that lock may set state to Idle.
	state          State
	session        *Session // from OpenConfirm on
	wasEstablished bool

	readState
	writeState
}

func newConnection(p *peer, tcp *net.TCPConn, outgoing bool, offer open) *connection {
	c := &connection{peer: p, tcp: tcp, outgoing: outgoing, settings: p.settings, offer: offer, done: make(chan struct{})}
	c.state, c.readLimit, c.created = OpenSent, maxMessage, time.Now()
	if offer.extendedMessages {
		c.readLimit = maxExtended // RFC 8654 §4: whatever the peer advertises
	}
	c.renewWriteDeadline()
	return c
}

// end sets the cause for closing the connection, unless it has one already, and interrupts
// its reader and writer. It needs no lock and never blocks.
//
// Code that moves a deadline must check c.cause afterwards, so that this interruption
// cannot be lost.
func (c *connection) end(e *closeCause) {
	c.endOnce.Do(func() {
		c.cause.Store(e)
		_ = c.tcp.SetDeadline(pastDeadline)
		close(c.done)
	})
}

// acquire takes a slot of a semaphore. It returns false if the connection ends first.
func (c *connection) acquire(slots chan<- struct{}) bool {
	if c.cause.Load() != nil {
		return false
	}
	select {
	case slots <- struct{}{}:
		return true
	default:
	}
	select {
	case slots <- struct{}{}:
		return true
	case <-c.done:
		return false
	}
}

// linger closes the socket when the peer has closed its side, or at closeBy. Closing with
// unread input would reset the connection, and the peer could lose our NOTIFICATION.
func (c *connection) linger() {
	if !c.closeBy.IsZero() {
		_ = c.tcp.SetReadDeadline(c.closeBy)
		_, _ = io.Copy(io.Discard, c.tcp)
	}
	_ = c.tcp.Close()
}

func isTimeout(err error) bool { return errors.Is(err, os.ErrDeadlineExceeded) }

func addrPort(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	return unmap(tcp.AddrPort())
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }
