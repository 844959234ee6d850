// Package peering describes a BGP session as the tables see it: what the two speakers
// have negotiated, and the requests and resets that concern routes. It holds plain values,
// so that the tables need not import the package that has the sockets.
package peering

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Negotiated is what holds for one established session. It never changes.
type Negotiated struct {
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
	// PromisesEndOfRIB says that the peer sent the graceful restart capability, whether or
	// not we did (RFC 4724 §3).
	PromisesEndOfRIB bool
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

// KeepsRoutes reports whether any of the peer's routes outlive the connection.
func (r Restart) KeepsRoutes() bool {
	return r.Families != 0 || r.LongLivedTime != [route.NumFamilies]time.Duration{}
}

// SurvivesCease reports whether the peer's routes stay, as stale, after a NOTIFICATION that
// is not a Hard Reset (RFC 8538 §4).
func (r Restart) SurvivesCease() bool { return r.Notification && r.KeepsRoutes() }

// Refresh is a ROUTE-REFRESH message.
type Refresh struct {
	Family route.Family
	Kind   RefreshKind
}

// RefreshKind is the message subtype of RFC 7313 §3.2.
type RefreshKind uint8

// The kinds of refresh message. Begin and End need Negotiated.EnhancedRefresh.
const (
	Request RefreshKind = iota
	Begin
	End
)

// A Reset says what a change of configuration does to a peer's session.
type Reset uint8

// The kinds of reset.
const (
	NoReset       Reset = iota
	GracefulReset       // the same two speakers can resume, so routes may stay as stale
	HardReset
)
