package session

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/route"
)

// A Session is one established BGP session. Its fields never change.
type Session struct {
	Address       netip.Addr     // the peer's, as configured
	Local, Remote netip.AddrPort // never IPv4-mapped
	Interface     string         // ours towards the peer; empty unless it is directly connected
	ASN           uint32
	RouterID      netip.Addr

	SentOpen, ReceivedOpen []byte // whole messages
	Established            time.Time
	HoldTime               time.Duration

	Families              route.Families
	AddPathIn, AddPathOut route.Families
	TwoOctetAS            bool
	ExtendedNextHop       bool // it takes IPv4 routes with IPv6 next hops
	RouteRefresh          bool
	EnhancedRefresh       bool
	MaxMessage            int // the longest message that we may send
	Restart               Restart

	link       *link
	inputSlots chan struct{}
}

// Restart is what was negotiated for graceful restart. The times and families
// are those of the peer's OPEN, cut down to the families of the session.
type Restart struct {
	Enabled      bool // both sides sent the capability (RFC 4724)
	Restarting   bool // the peer's R bit
	Notification bool // both sides set the N bit (RFC 8538)
	Time         time.Duration
	Families     route.Families
	Forwarding   route.Families // those with the F bit

	LongLived           bool // both sides sent the capability (RFC 9494)
	LongLivedTime       [route.NumFamilies]time.Duration
	LongLivedForwarding route.Families
}

// keepsRoutes reports whether any of the peer's routes outlive the connection.
func (r Restart) keepsRoutes() bool {
	return r.Families != 0 || r.LongLivedTime != [route.NumFamilies]time.Duration{}
}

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

// KeepsRoutesAfter reports whether the peer's routes stay, as stale, when Close is given n.
func (s *Session) KeepsRoutesAfter(n Notification) bool {
	return s.Restart.Notification && s.Restart.keepsRoutes() && !n.lasting()
}

// Done is closed when the session has ended, which is before Down is called.
func (s *Session) Done() <-chan struct{} { return s.link.done }
