package speaker

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/config"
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
	Session         *SessionFacts // nil unless established

	Routes         [route.NumViews]Counts // under LocRIB: best paths that came from this peer
	ImportRejected Counts
	ExportRejected Counts
	Attributes     *AttributeCounters // nil if nothing has been filtered
	Discontinuity  time.Time          // when its counters last restarted; zero if never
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

// StationStatus describes one configured BMP station.
type StationStatus struct {
	Config    *config.Station
	State     string // "connecting", "listening", "dumping" or "up"
	Since     time.Time
	Lag       uint64 // routes and messages that it has yet to be sent
	Bytes     uint64
	Bounces   uint64
	LastError string
}

// A Gauge is one statistic of a BMP report (RFC 7854 §4.8, RFC 8671, RFC 9972).
type Gauge struct {
	Type      uint16
	Name      string // such as "adj-in-pre-routes"
	Family    route.Family
	PerFamily bool // Family has a meaning
	Counter   bool // it only grows, until a discontinuity
	Value     uint64
}

// A Report holds every statistic that applies to one peer, or to Loc-RIB.
type Report struct {
	Peer          netip.Addr // zero: Loc-RIB
	Gauges        []Gauge
	Discontinuity time.Time
}
