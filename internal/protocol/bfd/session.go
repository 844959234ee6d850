package bfd

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	// slowInterval is the least at which a session that is not up sends (RFC 5880 §6.8.3).
	slowInterval = time.Second
	// adminDownRepeats is how many AdminDown packets go out at once. If the only one were
	// lost, the peer's detection time could pass before the next.
	adminDownRepeats = 3
	// lapseGrace is how long a failure is put down to our own silence. A peer that has
	// given up on us sends only once in slowInterval.
	lapseGrace = 2 * slowInterval
)

// A mode is what the configuration wants of a session.
type mode uint8

const (
	// watching is the usual mode: a failure ends the BGP session.
	watching mode = iota
	// coasting keeps a session up for the peer's sake. It asks the peer to wait for minutes
	// (RFC 5882 §4.3.2.2), and reports no failure.
	coasting
	// leaving tells the peer AdminDown.
	leaving
)

// An ending says why a session that was up is not.
type ending uint8

const (
	stillRunning ending = iota
	timedOut
	peerSaidDown
	peerSaidAdminDown
	ownLapse // the peer gave up because we had sent nothing
	notResumed
)

// A session is the state machine of RFC 5880 §6.8, in asynchronous mode. It has no socket
// and no clock.
type session struct {
	settings      config.BFD
	mode          mode
	state         state
	diagnostic    diagnostic
	discriminator uint32
	since         time.Time

	// offered is what our packets say. While a Poll Sequence runs, inForce has the safer of
	// the old and new values (§6.8.3).
	offered, inForce timers
	polling          bool

	remote packet // the latest; its my is zero while the peer is not heard
	// These two are of the latest packet that did not end the session.
	lastHeard   time.Time
	independent bool // the C bit
	// silentSince is where the detection time starts. It is later than lastHeard by the
	// time for which we could not listen.
	silentSince time.Time
	graceUntil  time.Time // after a lapse of ours
	resumed     bool      // from the last process, and not yet confirmed by the peer

	lastSent time.Time
	sendBy   time.Time // or the peer gives up; zero if it expects nothing
	jitter   float64   // from 0 to 1, for the next periodic packet
	urgent   int       // packets that do not wait for the interval
	finalDue bool
}

func newSession(settings config.BFD, discriminator uint32, now time.Time) session {
	s := session{settings: settings, state: down, discriminator: discriminator, since: now}
	s.retune()
	return s
}

func (s *session) heard() bool { return s.remote.my != 0 }

func (s *session) multiplier() uint8 {
	if s.mode == coasting {
		return math.MaxUint8
	}
	return uint8(s.settings.Multiplier)
}

func (s *session) transmitInterval() time.Duration { return max(s.inForce.transmit, s.remote.receive) }

func (s *session) receiveInterval() time.Duration { return max(s.inForce.receive, s.remote.transmit) }

// detectionTime is that of §6.8.4.
func (s *session) detectionTime() time.Duration {
	return time.Duration(s.remote.multiplier) * s.receiveInterval()
}

func (s *session) remoteDetectionTime() time.Duration {
	return time.Duration(s.multiplier()) * s.transmitInterval()
}

// configure takes new settings without a change of state, unless the mode needs one.
func (s *session) configure(settings config.BFD, m mode, now time.Time) {
	if s.settings == settings && s.mode == m {
		return
	}
	s.settings, s.mode = settings, m
	if m == leaving && s.state != adminDown {
		s.enter(adminDown, administrativelyDown, now)
		s.urgent = adminDownRepeats
	}
	s.urgent = max(s.urgent, 1)
	s.retune()
}

// retune moves the timers towards the settings. Only one Poll Sequence runs at a time, so
// that it is clear what a Final confirms (§6.8.3).
func (s *session) retune() {
	want := timers{transmit: s.settings.Interval, receive: s.settings.Interval}
	if s.state != up || s.mode == coasting {
		want.transmit = max(want.transmit, slowInterval)
	}
	switch {
	case s.state != up:
		s.offered, s.inForce, s.polling = want, want, false
	case want != s.offered && !s.polling:
		s.offered, s.polling = want, true
		s.inForce = timers{transmit: min(s.inForce.transmit, want.transmit), receive: max(s.inForce.receive, want.receive)}
	}
}

func (s *session) enter(next state, why diagnostic, now time.Time) {
	s.state, s.diagnostic, s.since, s.resumed = next, why, now, false
	s.urgent = max(s.urgent, 1)
	s.retune()
}

// receive follows §6.8.6, for a packet that is this session's.
func (s *session) receive(p *packet, now time.Time) (end ending) {
	s.checkLapse(now)
	s.remote, s.silentSince = *p, now
	if p.flags&flagFinal == 0 {
		s.retune()
	} else if s.polling {
		s.inForce, s.polling = s.offered, false
	}
	if s.state == adminDown {
		return stillRunning
	}
	s.finalDue = s.finalDue || p.flags&flagPoll != 0
	switch {
	case s.state == up && p.state <= down:
		switch {
		case p.state == adminDown:
			end = peerSaidAdminDown
		case s.resumed:
			end = notResumed
		case now.Before(s.graceUntil):
			end = ownLapse
		default:
			end = peerSaidDown
		}
		s.enter(down, neighborSignaledDown, now)
		return end
	case s.state == initializing && p.state == adminDown:
		s.enter(down, neighborSignaledDown, now)
	case s.state == down && p.state == down:
		s.enter(initializing, s.diagnostic, now)
	case s.state == down && p.state == initializing, s.state == initializing && p.state >= initializing:
		s.enter(up, noDiagnostic, now)
		s.graceUntil = time.Time{}
	}
	s.lastHeard, s.independent, s.resumed = now, p.flags&flagIndependent != 0, false
	return stillRunning
}

// expire applies the detection time. Every packet that has arrived must have been received.
func (s *session) expire(now time.Time) (end ending) {
	s.checkLapse(now)
	if !s.heard() || now.Sub(s.silentSince) < s.detectionTime() || now.Before(s.graceUntil) {
		return stillRunning
	}
	switch {
	case s.resumed:
		end = notResumed
	case s.state == up:
		end = timedOut
	}
	if s.state > down {
		s.enter(down, detectionTimeExpired, now)
	}
	s.remote, s.finalDue = packet{}, false
	return end
}

// stalled tells the session that nothing ran for a span of time. That time does not count
// against the peer, whose packets may have been held up with us.
func (s *session) stalled(span time.Duration) {
	if span >= s.receiveInterval()/2 {
		s.silentSince = s.silentSince.Add(span)
	}
}

// checkLapse notices that we have been silent for as long as the peer waits.
func (s *session) checkLapse(now time.Time) {
	if s.state == up && !s.sendBy.IsZero() && now.After(s.sendBy) && now.Sub(s.lastSent) > s.longestSilence() {
		s.graceUntil, s.sendBy = now.Add(lapseGrace), time.Time{}
	}
}

// longestSilence leaves a little time for our next packet to travel.
func (s *session) longestSilence() time.Duration {
	return s.remoteDetectionTime() - s.transmitInterval()/20
}

// periodic reports whether the peer wants packets at intervals (§6.8.7).
func (s *session) periodic() bool {
	demand := s.remote.flags&flagDemand != 0 && s.state == up && s.remote.state == up && !s.polling
	return !s.heard() || s.remote.receive != 0 && !demand
}

// due reports whether a periodic packet must go now, as the next chance is a tick away.
// The gap is between 75% and 100% of the interval, or 90% with a multiplier of 1 (§6.8.7).
func (s *session) due(now time.Time, tick time.Duration) bool {
	interval, gap := s.transmitInterval(), now.Sub(s.lastSent)
	shortest, longest := interval-interval/4, interval
	if gap < shortest {
		return false
	}
	if s.multiplier() == 1 {
		longest -= interval / 10
	}
	return gap >= shortest+time.Duration(s.jitter*float64(longest-shortest-tick))
}

// next returns the packet to send now, if there is one.
func (s *session) next(now time.Time, tick time.Duration) (p packet, ok bool) {
	s.checkLapse(now)
	if !s.periodic() {
		s.sendBy = time.Time{}
	}
	mute := !s.heard() && (s.settings.Passive || s.mode != watching)
	// AdminDown ends only once the peer has been told, or Down would look like a failure.
	if s.state == adminDown && s.mode != leaving && (s.urgent == 0 || mute) {
		s.enter(down, noDiagnostic, now)
	}
	switch {
	case mute:
		s.urgent = 0
		return p, false
	case s.finalDue:
		s.finalDue, p.flags = false, flagFinal
	case s.urgent > 0 || s.periodic() && s.due(now, tick):
		s.urgent, s.lastSent, s.jitter = max(s.urgent-1, 0), now, rand.Float64()
		if s.polling {
			p.flags = flagPoll
		}
	default:
		return p, false
	}
	s.sendBy = now.Add(s.longestSilence())
	p.diagnostic, p.state, p.multiplier, p.timers = s.diagnostic, s.state, s.multiplier(), s.offered
	p.my, p.your = s.discriminator, s.remote.my
	return p, true
}

// finished reports whether a session that is no longer wanted has nothing left to do. It
// stays AdminDown for a detection time (§6.8.16), as far as that is reasonable.
func (s *session) finished(now time.Time) bool {
	const longestFarewell = time.Minute
	switch s.mode {
	case coasting:
		return s.state <= down
	case leaving:
		return !s.heard() || now.Sub(s.since) >= min(s.remoteDetectionTime(), longestFarewell)
	}
	return false
}
