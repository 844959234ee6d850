package session

import (
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
)

// A Session is one established BGP session. Its fields never change.
type Session struct {
	peering.Negotiated

	conn       *connection
	inputSlots chan struct{}
}

// Restart is what was negotiated for graceful restart.
type Restart = peering.Restart

// Write sends whole messages, and returns when the kernel has all of them. If
// the peer stops reading, the send hold timer ends the session. After an error
// nothing more can be written, and Down follows.
func (s *Session) Write(messages []byte) error {
	return s.conn.write(messages, s)
}

// A Waiter is a goroutine that has other work to pass on before it waits for a peer.
type Waiter interface{ WillWait() }

// WritePieces is like Write, for pieces of whole messages that are exactly count UPDATEs.
// Sessions that are sent the same bytes then do not each have to count the messages. It
// blocks only after it has told caller, unless that is nil.
func (s *Session) WritePieces(pieces [][]byte, count int, caller Waiter) error {
	return s.conn.writeCounted(pieces, count, s, caller)
}

// Close ends the session with a NOTIFICATION, and does not wait. The peer is then kept
// down for idleFor; if that is negative, until it is enabled or reset. If the N bit was
// negotiated, Cease subcodes 1 to 4 are sent as a Hard Reset (RFC 8538 §5.1).
func (s *Session) Close(n Notification, idleFor time.Duration) {
	e := sendCause(n, "")
	e.hard, e.idleFor = n.needsHardReset(), idleFor
	s.conn.end(e)
}

// Done is closed when the session has ended, which is before Down is called.
func (s *Session) Done() <-chan struct{} { return s.conn.done }
