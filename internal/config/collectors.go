package config

import (
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// WireForm is how a station's messages depart from the plain form of the RFCs, for a
// collector that cannot read that. The zero value departs in nothing.
type WireForm struct {
	// SymmetricPathIDs puts path identifiers in all the views under a Peer Up or in none,
	// and rewrites its OPENs to say which.
	SymmetricPathIDs bool
	PeerUpPerView    bool
	FourOctetPaths   bool
	OmitPeerUpTLVs   bool
	// DistinguishSessions reports a session as a Local Instance Peer if it shares its
	// router id with another, and either has path identifiers.
	DistinguishSessions bool
	MaxMessage          int // of a BGP message in Route Monitoring; 0: route.MaxExtendedMessage
}

const (
	statsTo8  StatTypes = 1<<9 - 1
	statsTo17 StatTypes = 1<<18 - 1 // those of RFC 7854 and RFC 8671
	// openBMPMaxMessage leaves room for the per-peer header, which OpenBMP counts.
	openBMPMaxMessage = route.MaxExtendedMessage - 42
)

// collectors are the presets. Each only changes the defaults of ordinary keys;
// docs/collectors.md gives the reasons.
var collectors = []struct {
	name     string
	defaults func(*Station)
}{
	{"pmacct", func(s *Station) { s.SymmetricPathIDs, s.FourOctetPaths, s.Stats = true, true, statsTo17 }},
	{"gobmp", func(s *Station) {
		s.WireForm = WireForm{SymmetricPathIDs: true, FourOctetPaths: true, DistinguishSessions: true}
		s.LocRIBAfterPeer, s.PeerUpPause, s.Stats = true, 20*time.Millisecond, statsTo17
	}},
	{"akvorado", func(s *Station) { s.SymmetricPathIDs = true; acceptedRoutesOnly(s) }},
	{"bio-rd", func(s *Station) {
		s.SymmetricPathIDs, s.RepeatPaths, s.MaxMessage = true, true, route.MaxMessage
		acceptedRoutesOnly(s)
	}},
	{"openbmp", func(s *Station) {
		s.WireForm, s.Stats = WireForm{SymmetricPathIDs: true, FourOctetPaths: true, MaxMessage: openBMPMaxMessage}, statsTo8
	}},
	{"rotonda", func(s *Station) {
		s.WireForm = WireForm{SymmetricPathIDs: true, FourOctetPaths: true, PeerUpPerView: true}
	}},
	{"netgauze", func(s *Station) { s.SymmetricPathIDs = true }},
	{"wireshark", func(s *Station) {
		s.WireForm, s.Stats = WireForm{FourOctetPaths: true, OmitPeerUpTLVs: true, MaxMessage: route.MaxMessage}, statsTo17
	}},
}

func acceptedRoutesOnly(s *Station) {
	s.Views, s.StatsInterval = route.Views(0).With(route.AdjInPost), 0
}

func collectorNames() (names []string) {
	for _, c := range collectors {
		names = append(names, c.name)
	}
	return names
}

var collectorPreset = adding(enum[uint8](collectorNames()), func(_ value, s *Station, i uint8) {
	s.Collector = collectors[i].name
	collectors[i].defaults(s)
})
