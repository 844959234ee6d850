package web

import (
	"maps"
	"slices"
	"time"

	"github.com/ribglass/ribglass/speaker"
)

// A bfdRow is a peer's BFD session. Its times are in milliseconds, and zero while the peer is not heard.
type bfdRow struct {
	State       string    `json:"state"`
	RemoteState string    `json:"remote_state,omitempty"`
	Since       time.Time `json:"since"`
	Unused      bool      `json:"unused"` // the peer has never answered the offer
	SwitchedOff bool      `json:"switched_off"`

	Receive         int64 `json:"receive_interval_ms"`
	Detection       int64 `json:"detection_time_ms"`
	Transmit        int64 `json:"transmit_interval_ms"`
	RemoteDetection int64 `json:"remote_detection_time_ms"`

	Failures          uint64    `json:"failures"`
	LastFailure       time.Time `json:"last_failure,omitzero"`
	LastFailureReason string    `json:"last_failure_reason,omitempty"`
	Problem           string    `json:"problem,omitempty"`
}

func bfdRowOf(b *speaker.BFDStatus) *bfdRow {
	if b == nil {
		return nil
	}
	return &bfdRow{
		State: b.State, RemoteState: b.RemoteState, Since: b.Since, SwitchedOff: b.SwitchedOff,
		Unused:  b.State == "down" && b.Sent == 0 && b.Received == 0 && b.Problem == "",
		Receive: b.ReceiveInterval.Milliseconds(), Detection: b.DetectionTime.Milliseconds(),
		Transmit: b.TransmitInterval.Milliseconds(), RemoteDetection: b.RemoteDetectionTime.Milliseconds(),
		Failures: b.Failures, LastFailure: b.LastFailure, LastFailureReason: b.LastFailureReason, Problem: b.Problem,
	}
}

// bfdStates are in the order of their codes, which count from 0 (RFC 5880 §4.1).
var bfdStates = []string{"admin-down", "down", "init", "up"}

func exposePeerBFD(e *exposition, b *speaker.BFDStatus, peer string) {
	e.metric("peer_bfd_up", "1 while BFD is up and watches the session.").add(boolValue(b.State == "up" && !b.SwitchedOff), peer)
	e.metric("peer_bfd_state", "0 admin-down, 1 down, 2 init, 3 up.").add(uint64(slices.Index(bfdStates, b.State)), peer)
	e.metric("peer_bfd_transmit_interval_seconds", "The agreed time between our BFD packets; 0 while the peer is not heard.").addSeconds(b.TransmitInterval, peer)
	e.metric("peer_bfd_receive_interval_seconds", "The agreed time between the peer's BFD packets; 0 while it is not heard.").addSeconds(b.ReceiveInterval, peer)
	e.metric("peer_bfd_detection_time_seconds", "How long we wait for a BFD packet; 0 while the peer is not heard.").addSeconds(b.DetectionTime, peer)
	e.metric("peer_bfd_failures_total", "Times that BFD was up and failed.").add(b.Failures, peer)
	e.metric("peer_bfd_failure_time_seconds", "When BFD last failed; 0 if never.").add(seconds(b.LastFailure), peer)
}

func exposeBFD(e *exposition, c speaker.BFDCounters) {
	for _, reason := range slices.Sorted(maps.Keys(c.Dropped)) {
		e.metric("bfd_dropped_packets_total", "BFD packets that were not used.").add(c.Dropped[reason], label("reason", reason))
	}
	e.metric("bfd_stalls_total", "Times that BFD was not run for 100 ms or more.").add(c.Stalls)
}
