package bfd

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
)

const ms = time.Millisecond

var quick = config.BFD{Interval: 300 * ms, Multiplier: 3, Passive: true}

// A side is a session, with all that it has sent and every end that it has had.
type side struct {
	session
	sent    []packet
	sentAt  []time.Time
	endings []ending
	muted   bool // its packets are lost
	stopped bool // it does not run
	inbox   []packet
}

func (s *side) note(end ending) {
	if end != stillRunning {
		s.endings = append(s.endings, end)
	}
}

// A link joins two sessions, on a clock of its own.
type link struct {
	ours, theirs side
	now          time.Time
}

func newLink(ours, theirs config.BFD) *link {
	l := &link{now: time.Unix(1e9, 0)}
	l.ours.session, l.theirs.session = newSession(ours, 1, l.now), newSession(theirs, 2, l.now)
	return l
}

func upLink(t *testing.T, settings config.BFD) *link {
	theirs := settings
	theirs.Passive = false
	l := newLink(settings, theirs)
	l.run(3 * time.Second)
	l.staysUp(t)
	return l
}

func (l *link) staysUp(t *testing.T) {
	t.Helper()
	require.Equal(t, []state{up, up}, []state{l.ours.state, l.theirs.state})
	require.Empty(t, append(l.ours.endings, l.theirs.endings...))
}

func (l *link) run(span time.Duration) {
	for end := l.now.Add(span); l.now.Before(end); l.now = l.now.Add(longestTick) {
		l.turn(&l.ours, &l.theirs)
		l.turn(&l.theirs, &l.ours)
	}
}

func (l *link) turn(s, other *side) {
	if s.stopped {
		return
	}
	for _, p := range s.inbox {
		s.note(s.receive(&p, l.now))
	}
	s.inbox = nil
	s.note(s.expire(l.now))
	if p, ok := s.next(l.now, longestTick); ok {
		s.sent, s.sentAt = append(s.sent, p), append(s.sentAt, l.now)
		if !s.muted {
			other.inbox = append(other.inbox, p)
		}
	}
}

func TestEveryTransition(t *testing.T) {
	// RFC 5880 §6.2, by our state and then by the peer's.
	want := [4][4]state{
		adminDown:    {adminDown, adminDown, adminDown, adminDown},
		down:         {down, initializing, up, down},
		initializing: {down, initializing, up, up},
		up:           {down, down, up, up},
	}
	for ours := range want {
		for theirs, next := range want[ours] {
			s := newSession(quick, 1, time.Time{})
			s.state = state(ours)
			end := s.receive(&packet{state: state(theirs), multiplier: 3, my: 2}, time.Now())
			assert.Equal(t, next, s.state, "%v hears %v", state(ours), state(theirs))
			assert.Equal(t, state(ours) == up && state(theirs) == down, end == peerSaidDown, "%v hears %v", state(ours), state(theirs))
		}
	}
}

func TestPassiveSidesSendNothing(t *testing.T) {
	l := newLink(quick, quick)
	l.run(time.Minute)
	assert.Empty(t, append(l.ours.sent, l.theirs.sent...))

	l.ours.configure(config.BFD{Interval: 300 * ms, Multiplier: 3}, watching, l.now)
	l.run(time.Second)
	l.staysUp(t)
}

func TestTimersAreAgreedInEachDirection(t *testing.T) {
	l := newLink(quick, config.BFD{Interval: 500 * ms, Multiplier: 4})
	l.run(3 * time.Second)
	assert.Equal(t, []time.Duration{500 * ms, 2000 * ms, 1500 * ms}, []time.Duration{l.ours.transmitInterval(), l.ours.detectionTime(), l.theirs.detectionTime()})
	assert.Equal(t, l.theirs.detectionTime(), l.ours.remoteDetectionTime())
	assert.Equal(t, packet{state: initializing, multiplier: 3, my: 1, your: 2, timers: timers{time.Second, 300 * ms}}, l.ours.sent[0])
}

func TestGapsAreJittered(t *testing.T) {
	for multiplier, longest := range map[int]time.Duration{3: 1000 * ms, 1: 900 * ms} {
		l := upLink(t, config.BFD{Interval: time.Second, Multiplier: multiplier})
		l.ours.sentAt = nil
		l.run(10 * time.Minute)
		l.staysUp(t)
		gaps := map[time.Duration]bool{}
		for i, at := range l.ours.sentAt[1:] {
			gap := at.Sub(l.ours.sentAt[i])
			require.True(t, gap >= 750*ms && gap <= longest, "a gap of %v with a multiplier of %d", gap, multiplier)
			gaps[gap] = true
		}
		assert.Greater(t, len(gaps), 10)
	}
}

func TestSilenceEndsTheSessionAtTheDetectionTime(t *testing.T) {
	l := upLink(t, quick)
	l.theirs.muted = true
	l.run(100 * ms)
	l.run(l.ours.lastHeard.Add(900 * ms).Sub(l.now))
	require.Equal(t, up, l.ours.state)
	l.run(longestTick)
	assert.Equal(t, []ending{timedOut}, l.ours.endings)
	assert.Equal(t, detectionTimeExpired, l.ours.diagnostic)

	l.theirs.muted = false
	l.run(3 * time.Second)
	assert.Equal(t, up, l.ours.state)
}

func TestTimersChangeWithoutAFailure(t *testing.T) {
	l := upLink(t, quick)
	l.theirs.configure(config.BFD{Interval: 100 * ms, Multiplier: 3}, watching, l.now)
	for _, interval := range []time.Duration{10 * time.Second, 100 * ms, time.Minute, 200 * ms} {
		l.ours.configure(config.BFD{Interval: 7 * time.Second, Multiplier: 9}, watching, l.now) // overtaken in its Poll Sequence
		l.run(longestTick)
		l.ours.configure(config.BFD{Interval: interval, Multiplier: 2}, watching, l.now)
		l.run(3 * time.Minute)
		l.staysUp(t)
		assert.Equal(t, []time.Duration{3 * interval, 2 * interval}, []time.Duration{l.ours.detectionTime(), l.theirs.detectionTime()})
	}
}

func TestRiskyChangesWaitForTheFinal(t *testing.T) {
	for _, interval := range []time.Duration{5 * time.Second, 50 * ms} {
		l := upLink(t, quick)
		l.ours.muted = true
		l.ours.configure(config.BFD{Interval: interval, Multiplier: 3}, watching, l.now)
		l.run(400 * ms)
		last := l.ours.sent[len(l.ours.sent)-1]
		assert.Equal(t, packet{state: up, flags: flagPoll, multiplier: 3, my: 1, your: 2, timers: timers{interval, interval}}, last)
		assert.Equal(t, timers{transmit: min(interval, 300*ms), receive: max(interval, 300*ms)}, l.ours.inForce)
	}
}

func TestAPeerCanAskForNoPackets(t *testing.T) {
	for name, p := range map[string]packet{
		"demand mode":         {flags: flagDemand, timers: timers{time.Hour, time.Second}},
		"no receive interval": {timers: timers{time.Hour, 0}},
	} {
		l := upLink(t, quick)
		p.state, p.multiplier, p.my = up, 3, 2
		l.theirs.stopped, l.ours.inbox, l.ours.sent = true, []packet{p}, nil
		l.run(time.Minute)
		assert.Empty(t, l.ours.sent, name)

		p.flags |= flagPoll
		l.ours.inbox = []packet{p}
		l.run(time.Minute)
		require.Len(t, l.ours.sent, 1, name)
		assert.Equal(t, flagFinal, l.ours.sent[0].flags, name)
	}
}

func TestAdminDownIsNoFailureEvenIfPacketsAreLost(t *testing.T) {
	l := upLink(t, quick)
	l.ours.configure(quick, leaving, l.now)
	l.ours.muted = true
	l.run((adminDownRepeats - 1) * longestTick)
	l.ours.muted = false
	l.run(2 * time.Second)
	assert.False(t, l.ours.finished(l.now))
	l.run(time.Second)
	assert.True(t, l.ours.finished(l.now))
	assert.Equal(t, []ending{peerSaidAdminDown}, l.theirs.endings)
}

func TestSwitchingOffAndOnAtOnceIsNoFailure(t *testing.T) {
	l := upLink(t, quick)
	l.ours.configure(quick, leaving, l.now)
	l.ours.configure(quick, watching, l.now)
	l.run(time.Second)
	assert.Equal(t, []ending{peerSaidAdminDown}, l.theirs.endings)
	assert.Equal(t, up, l.ours.state)
}

func TestCoastingMakesThePeerWaitForMinutes(t *testing.T) {
	l := upLink(t, quick)
	l.ours.configure(quick, coasting, l.now)
	l.run(3 * longestTick)
	l.ours.stopped = true
	l.run(4 * time.Minute)
	l.staysUp(t)
}

// stop halts our side. With lose, the peer's packets do not wait for it.
func (l *link) stop(span time.Duration, lose bool) {
	l.ours.stopped, l.theirs.muted = true, lose
	l.run(span)
	l.ours.stopped, l.theirs.muted = false, false
	l.ours.stalled(span)
}

func TestOurOwnStallIsNeverThePeersFailure(t *testing.T) {
	for _, lose := range []bool{false, true} {
		for span := 100 * ms; span < 5*time.Second; span += 50 * ms {
			l := upLink(t, quick)
			l.stop(span, lose)
			l.run(10 * time.Second)
			require.Subset(t, []ending{ownLapse}, l.ours.endings, "after %v", span)
			require.Equal(t, up, l.ours.state, "after %v", span)

			// The excuse does not last.
			l.ours.endings, l.ours.muted = nil, true
			l.run(2 * time.Second)
			require.Equal(t, []ending{peerSaidDown}, l.ours.endings, "after %v", span)
		}
	}
}

func TestAPeerThatDiesDuringOurStallIsFound(t *testing.T) {
	l := upLink(t, quick)
	l.theirs.stopped = true
	l.stop(time.Minute, true)
	l.run(lapseGrace + longestTick)
	assert.Equal(t, []ending{timedOut}, l.ours.endings)
}
