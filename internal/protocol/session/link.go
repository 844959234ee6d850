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

// closeGrace is how long a peer has to take our last NOTIFICATION and hang up.
const closeGrace = time.Second

// past is a deadline that interrupts a read or write at once.
var past = time.Unix(1, 0)

// A link is one TCP connection to a peer, from its first byte to its last.
type link struct {
	peer     *peer
	tcp      *net.TCPConn
	outgoing bool
	settings settings
	offer    open

	endOnce sync.Once
	ending  atomic.Pointer[ending]
	done    chan struct{}
	closeBy time.Time               // set by writeLast
	handled atomic.Pointer[Session] // set once Up has returned

	// The link's own goroutine sets these under the manager's lock, except
	// that anyone holding the lock may set state to Idle.
	state          State
	session        *Session // from OpenConfirm on
	wasEstablished bool

	inbox
	outbox
}

func newLink(p *peer, tcp *net.TCPConn, outgoing bool, offer open) *link {
	l := &link{peer: p, tcp: tcp, outgoing: outgoing, settings: p.settings, offer: offer, done: make(chan struct{})}
	l.state, l.readLimit, l.created = OpenSent, maxMessage, time.Now()
	if offer.extendedMessages {
		l.readLimit = maxExtended // RFC 8654 §4: whatever the peer advertises
	}
	l.armWrite()
	return l
}

// end decides how the link ends, unless that is decided already, and interrupts
// its reader and writer. It needs no lock and never blocks.
//
// Whoever moves a deadline looks at l.ending afterwards, so that this
// interruption cannot be lost.
func (l *link) end(e *ending) {
	l.endOnce.Do(func() {
		l.ending.Store(e)
		_ = l.tcp.SetDeadline(past)
		close(l.done)
	})
}

// acquire takes a slot of a semaphore, or returns false if the link ends first.
func (l *link) acquire(slots chan<- struct{}) bool {
	if l.ending.Load() != nil {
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
	case <-l.done:
		return false
	}
}

// linger closes the socket once the peer has hung up, or at closeBy. To close it
// with input unread would reset the connection, and could lose our NOTIFICATION.
func (l *link) linger() {
	if !l.closeBy.IsZero() {
		_ = l.tcp.SetReadDeadline(l.closeBy)
		_, _ = io.Copy(io.Discard, l.tcp)
	}
	_ = l.tcp.Close()
}

func isTimeout(err error) bool { return errors.Is(err, os.ErrDeadlineExceeded) }

func addrPort(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	return unmap(tcp.AddrPort())
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }
