package engine

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Counts holds one number for each address family.
type Counts [route.NumFamilies]uint64

// Total sums the families.
func (c Counts) Total() uint64 {
	var total uint64
	for _, n := range c {
		total += n
	}
	return total
}

// Status describes the speaker as a whole.
type Status struct {
	Started       time.Time
	Draining      bool
	Holding       bool      // after a start, peers are sent nothing until the table is complete
	LocRIB        Counts    // prefixes that have a best path
	Paths         Counts    // accepted and originated paths
	Discontinuity time.Time // the latest reset or overflow of any counter; zero if none
}

// PeerStatus describes one configured peer.
type PeerStatus struct {
	Config          *config.Peer
	State           string // "idle", "connect", "active", "open-sent", "open-confirm" or "established"
	Disabled        bool   // held down by an operator or by max-prefixes
	Since           time.Time
	LastError       string
	ShutdownMessage string // the peer's own text (RFC 9003): escape it before showing it
	Flaps           uint64
	Sent, Received  Messages
	Session         *SessionFacts      // nil unless established
	BFD             *peering.BFDStatus // nil without a BFD session

	// OverPrefixLimit says that the peer is down because it passed a limit on its routes. It may
	// connect again at RestartAt or, if that is zero, once it is enabled.
	OverPrefixLimit bool
	RestartAt       time.Time

	Routes         [route.NumViews]Counts // under LocRIB: best paths that came from this peer
	ImportRejected Counts
	ExportRejected Counts
	ASPA           [route.NumASPAStates]Counts // adj-in-pre, by ASPA state
	Attributes     *AttributeCounters          // nil if nothing has been filtered
	Discontinuity  time.Time                   // when its counters last restarted; zero if never
}

// DisplayState is State, unless the peer is kept down: then it is "prefix-limit" or "disabled".
func (s PeerStatus) DisplayState() string {
	switch {
	case s.OverPrefixLimit:
		return "prefix-limit"
	case s.Disabled:
		return "disabled"
	}
	return s.State
}

// Messages counts BGP messages in one direction.
type Messages struct {
	Open, Update, Notification, Keepalive, Refresh uint64
}

// SessionFacts is what an established session negotiated.
type SessionFacts struct {
	Local, Remote                   netip.AddrPort
	RouterID                        netip.Addr
	HoldTime                        time.Duration
	Families, AddPathIn, AddPathOut route.Families
	GracefulRestart                 bool
	SentOpen, ReceivedOpen          []byte // whole messages
}
