package session

import (
	"net/netip"
	"sync/atomic"
	"time"
)

// State is a state of RFC 4271 §8.2.2.
type State uint8

// The states, in the order in which a session passes through them.
const (
	Idle State = iota
	Connect
	Active
	OpenSent
	OpenConfirm
	Established
)

var stateNames = []string{"idle", "connect", "active", "open-sent", "open-confirm", "established"}

func (s State) String() string { return stateNames[s] }

// Status is what is known of a configured peer. Its texts are single printable
// lines.
type Status struct {
	State State     // of the connection that has come furthest
	Since time.Time // when the session last came up or went down, or the peer was added

	Disabled  bool      // by the configuration, Disable, or a Session.Close without a time limit
	HeldDown  bool      // by a Session.Close alone, with or without a time limit
	IdleUntil time.Time // the end of the idle time from a Session.Close; zero if there is none

	LastError       string
	ShutdownMessage string // the last that the peer sent (RFC 9003)
	Flaps           int    // established sessions that have ended
	Sent, Received  Counts // over all of the peer's connections
}

// Counts are numbers of messages.
type Counts struct {
	Open, Update, Notification, Keepalive, Refresh uint64
}

// Total is the number of messages of all types.
func (c Counts) Total() uint64 {
	return c.Open + c.Update + c.Notification + c.Keepalive + c.Refresh
}

// counters are Counts by message type, which connections add to without a lock.
type counters [numTypes]atomic.Uint64

func (c *counters) counts() Counts {
	return Counts{
		Open:         c[typeOpen].Load(),
		Update:       c[typeUpdate].Load(),
		Notification: c[typeNotification].Load(),
		Keepalive:    c[typeKeepalive].Load(),
		Refresh:      c[typeRefresh].Load(),
	}
}

// A messageCounts collects the counts of one read or write, to avoid an atomic operation
// for each message.
type messageCounts [numTypes]uint64

func (c *counters) add(t *messageCounts) {
	for kind, n := range t {
		if n > 0 {
			c[kind].Add(n)
		}
	}
}

// Status returns the status of a peer, and whether it is configured.
func (m *Manager) Status(address netip.Addr) (status Status, configured bool) {
	configured = m.withPeer(address, func(p *peer) {
		status = Status{
			State:           p.state(),
			Since:           p.since,
			Disabled:        p.disabled || p.heldDown,
			LastError:       p.lastError,
			ShutdownMessage: p.shutdownMessage,
			Flaps:           p.flaps,
			Sent:            p.sent.counts(),
			Received:        p.received.counts(),
		}
		if time.Now().Before(p.idleUntil) {
			status.IdleUntil = p.idleUntil
		}
		status.HeldDown = !p.disabled && (p.heldDown || !status.IdleUntil.IsZero())
	})
	return status, configured
}
