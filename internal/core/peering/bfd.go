package peering

import "time"

// BFDStatus describes a peer's BFD session (RFC 5880).
type BFDStatus struct {
	State       string    // "admin-down", "down", "init" or "up"
	RemoteState string    // likewise; empty while the peer is not heard
	Since       time.Time // of State
	// SwitchedOff is set for a session that is still running after its configuration has
	// gone. Its failure ends no BGP session.
	SwitchedOff bool

	// The timers that the two sides have agreed on; zero while the peer is not heard.
	TransmitInterval, ReceiveInterval time.Duration
	DetectionTime                     time.Duration // how long we wait for the peer
	RemoteDetectionTime               time.Duration // how long the peer waits for us

	Failures          uint64
	LastFailure       time.Time // zero if there was none
	LastFailureReason string
	// Problem says why packets from or to the peer are lost on this host, until the session is up.
	Problem        string
	Sent, Received uint64 // packets
}

// BFDCounters count what concerns all BFD sessions.
type BFDCounters struct {
	Dropped map[string]uint64 // received packets, by reason
	Stalls  uint64            // times that the process was not run for 100 ms or more
}
