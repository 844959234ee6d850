package session

import (
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
)

// A Session is one established BGP session. Its fields never change.
type Session struct {
	peering.Negotiated

	link       *link
	inputSlots chan struct{}
}

// Restart is what was negotiated for graceful restart.
type Restart = peering.Restart

// Write sends whole messages, and returns when the kernel has all of them. If
// the peer stops reading, the send hold timer ends the session. After an error
// nothing more can be written, and Down follows.
func (s *Session) Write(messages []byte) error {
	return s.link.write(messages, s)
}

// WriteUpdates is Write for a known number of UPDATEs and nothing else. It spares
// every session a walk through messages that they all share.
func (s *Session) WriteUpdates(messages []byte, count int) error {
	return s.link.writeCounted([][]byte{messages}, count, s)
}

// WritePieces is WriteUpdates for several pieces, each of whole messages.
func (s *Session) WritePieces(pieces [][]byte, count int) error {
	return s.link.writeCounted(pieces, count, s)
}

// Close ends the session with a NOTIFICATION, without waiting. The peer is then
// kept down for idleFor, or if that is negative until it is enabled or reset.
// A Cease that RFC 8538 §5.1 calls lasting, or an administrative reset, goes
// out as a Hard Reset where the peer knows of those.
func (s *Session) Close(n Notification, idleFor time.Duration) {
	e := sending(n, "")
	e.hard, e.idleFor = n.lasting(), idleFor
	s.link.end(e)
}

// Done is closed when the session has ended, which is before Down is called.
func (s *Session) Done() <-chan struct{} { return s.link.done }
