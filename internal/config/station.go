package config

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Station is a BMP collector. We connect to Address, or, where that is empty,
// the station connects to Listen.
type Station struct {
	Name    string
	Address string // host:port
	Listen  netip.AddrPort
	Allow   []netip.Prefix // who may connect to Listen
	TLS     *StationTLS
	// LocalAddress is where we connect from; if it is zero, the system chooses.
	LocalAddress netip.Addr
	SysName      string // empty: the host's name

	Collector string // the preset that gave the defaults, or empty
	WireForm
	// RepeatPaths follows the withdrawal of a path in Adj-RIB-In with the prefix's other paths.
	RepeatPaths bool
	// LocRIBAfterPeer holds back Loc-RIB on each connection until a peer has come up.
	LocRIBAfterPeer bool
	// PeerUpPause is the silence before and after Peer Up and Peer Down messages.
	PeerUpPause time.Duration

	Views    route.Views
	Peers    *Selector // nil: all
	Shard    Shard
	Families route.Families
	Filter   Chain

	StatsInterval  time.Duration // 0: no timed reports
	Stats          StatTypes
	StatsThreshold *StatsThreshold

	MirrorIn, MirrorOut bool
	// Diff sends the differences that a policy change makes, with no bounce.
	Diff               bool
	RetryMin, RetryMax time.Duration
}

// Passive reports whether the station connects to us.
func (s *Station) Passive() bool { return s.Address == "" }

// Covers reports whether the station is told of a peer.
func (s *Station) Covers(p *Peer) bool { return s.Peers.Covers(p) && s.Shard.Has(p.Address) }

// StationTLS holds the paths of PEM files, any of which may be empty.
type StationTLS struct {
	// CA verifies the station. Without it, one that we connect to is verified
	// by the system's roots, and a passive one is not asked for a certificate.
	CA         string
	Cert, Key  string // ours; always set for a passive station
	ServerName string // empty: the host in Address
}

// StatsThreshold asks for an early report when a gauge has moved by Change
// since the last one, but at most one for a peer in each MinGap.
type StatsThreshold struct {
	Change uint64
	MinGap time.Duration
}

// StatTypes is a set of BMP statistics types, one bit for each.
type StatTypes uint64

const (
	maxStatType = 43
	// DefaultStats leaves out 24 and 25, which only a draft defines.
	DefaultStats StatTypes = (1<<(maxStatType+1) - 1) &^ (1<<24 | 1<<25)
)

// Has reports whether the set holds a type.
func (s StatTypes) Has(statType uint16) bool { return s>>statType&1 != 0 }
