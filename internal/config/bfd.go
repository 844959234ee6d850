package config

import (
	"math"
	"time"
)

// BFD holds our side of a peer's BFD session (RFC 5880).
type BFD struct {
	Interval   time.Duration // the shortest that we send at, and that we ask the peer to send at
	Multiplier int           // of the interval, for the time that the peer waits for us
	Passive    bool          // send nothing until the peer has
}

// shortDetection is the least time that a busy host can be trusted to send a packet in.
const shortDetection = 300 * time.Millisecond

var bfdKeys = feature(object(
	field("interval", "The shortest time between packets, in both directions. Default: 1s.",
		duration(10*time.Millisecond, time.Minute), func(b *BFD) *time.Duration { return &b.Interval }),
	field("multiplier", "How many of our packets the peer may miss. Default: 5.",
		integer[int](1, math.MaxUint8), func(b *BFD) *int { return &b.Multiplier }),
	field("passive", "Send nothing until the peer has. Default: true.", boolean, func(b *BFD) *bool { return &b.Passive }),
), BFD{Interval: time.Second, Multiplier: 5, Passive: true})

func warnAboutBFD(v value, p *Peer) {
	b := p.BFD
	if b == nil {
		return
	}
	if b.Multiplier == 1 || b.Interval*time.Duration(b.Multiplier) < shortDetection {
		v.at("bfd").warnForPeers(p, "with these timers, one lost packet or a short pause of this host can end the session; "+
			"use a multiplier above 1, and at least "+shortDetection.String()+" for interval times multiplier")
	}
	if p.TTLSecurity > 1 {
		v.at("bfd").warnForPeers(p, "BFD works only with an adjacent peer (RFC 5881), and ttl-security allows more hops")
	}
}
