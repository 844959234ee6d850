package bfd

import (
	"encoding/binary"
	"time"
)

// A state is that of a session. Its values are those of RFC 5880 §4.1.
type state uint8

const (
	adminDown state = iota
	down
	initializing
	up
)

var stateNames = [...]string{"admin-down", "down", "init", "up"}

func (s state) String() string { return stateNames[s] }

// A diagnostic is the reason for a session's last change of state.
type diagnostic uint8

const (
	noDiagnostic         diagnostic = 0
	detectionTimeExpired diagnostic = 1
	neighborSignaledDown diagnostic = 3
	administrativelyDown diagnostic = 7
)

var diagnosticNames = [...]string{
	"no diagnostic", "control detection time expired", "echo function failed", "neighbor signaled session down",
	"forwarding plane reset", "path down", "concatenated path down", "administratively down", "reverse concatenated path down",
}

func (d diagnostic) String() string {
	if int(d) < len(diagnosticNames) {
		return diagnosticNames[d]
	}
	return "unknown diagnostic"
}

type flags uint8

const (
	flagMultipoint flags = 1 << iota
	flagDemand
	flagAuthentication
	flagIndependent // of the control plane: the C bit
	flagFinal
	flagPoll
)

const (
	version    = 1
	packetSize = 24
)

// timers are the two intervals that each side names.
type timers struct {
	transmit time.Duration // Desired Min TX Interval
	receive  time.Duration // Required Min RX Interval
}

// A packet is a Control packet (RFC 5880 §4.1). We neither send nor loop back Echo packets.
type packet struct {
	diagnostic diagnostic
	state      state
	flags      flags
	multiplier uint8
	my, your   uint32 // discriminators
	timers
}

// A verdict says whether a received packet is used, and why not.
type verdict uint8

const (
	accepted verdict = iota
	unknownSource
	wrongTTL
	malformed
	authenticated
	wrongDiscriminator
	overflow
	numVerdicts
)

var verdicts = [numVerdicts]struct{ name, problem string }{
	unknownSource:      {name: "unknown-source"},
	wrongTTL:           {"ttl", "packets arrive with a TTL below 255, so the peer is not adjacent or uses multihop BFD"},
	malformed:          {"malformed", "packets are malformed"},
	authenticated:      {"authentication", "packets use BFD authentication, which ribglass does not support"},
	wrongDiscriminator: {"discriminator", "packets belong to an earlier session"},
	overflow:           {name: "overflow"},
}

// parse makes those checks of RFC 5880 §6.8.6 that need no session.
func parse(b []byte) (packet, verdict) {
	if len(b) < packetSize || b[0]>>5 != version || b[3] < packetSize || int(b[3]) > len(b) {
		return packet{}, malformed
	}
	p := packet{
		diagnostic: diagnostic(b[0] & 0x1f), state: state(b[1] >> 6), flags: flags(b[1] & 0x3f), multiplier: b[2],
		my: binary.BigEndian.Uint32(b[4:]), your: binary.BigEndian.Uint32(b[8:]),
		timers: timers{
			transmit: time.Duration(binary.BigEndian.Uint32(b[12:])) * time.Microsecond,
			receive:  time.Duration(binary.BigEndian.Uint32(b[16:])) * time.Microsecond,
		},
	}
	switch {
	case p.multiplier == 0, p.flags&flagMultipoint != 0, p.my == 0, p.your == 0 && p.state > down:
		return packet{}, malformed
	case p.flags&flagAuthentication != 0:
		return packet{}, authenticated
	}
	return p, accepted
}

func (p *packet) encode() (b [packetSize]byte) {
	b[0], b[1], b[2], b[3] = version<<5|byte(p.diagnostic), byte(p.state)<<6|byte(p.flags), p.multiplier, packetSize
	binary.BigEndian.PutUint32(b[4:], p.my)
	binary.BigEndian.PutUint32(b[8:], p.your)
	binary.BigEndian.PutUint32(b[12:], uint32(p.transmit/time.Microsecond))
	binary.BigEndian.PutUint32(b[16:], uint32(p.receive/time.Microsecond))
	return b
}
