package session

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

var (
	hastyMember      = memberWith(func(o *sessiontest.Options) { o.HoldTime = minHoldTime })
	nonReadingMember = memberWith(func(o *sessiontest.Options) { o.ReadBuffer = 32 << 10 })
)

// The timers' tests spend their time waiting, so they all run at once whatever
// the number of processors.
func TestTimers(t *testing.T) {
	t.Parallel()
	tests := map[string]func(*testing.T){
		"hold timer":                      testHoldTimer,
		"hold timer in OpenConfirm":       testHoldTimerInOpenConfirm,
		"part of a message is not enough": testTrickleDoesNotHold,
		"back-pressure":                   testBackPressure,
		"writes replace keepalives":       testWritesReplaceKeepalives,
		"send hold timer":                 testSendHoldTimer,
	}
	done := make(chan bool)
	for name, test := range tests {
		go func() { done <- t.Run(name, test) }()
	}
	for range tests {
		<-done
	}
}

func testHoldTimer(t *testing.T) {
	r := start(t)
	began := time.Now()
	c, _ := r.script(hastyMember)
	c.Expect(typeKeepalive)
	c.ExpectNotification(codeHoldTimer, 0)
	equal(t, "early", time.Since(began) < minHoldTime, false)
	equal(t, "reason", r.down().Text, "sent hold timer expired: nothing heard for 3s")
}

func testHoldTimerInOpenConfirm(t *testing.T) {
	c := start(t).connect()
	c.Send(hastyMember.Open())
	c.ExpectNotification(codeHoldTimer, 0)
}

func testTrickleDoesNotHold(t *testing.T) {
	r := start(t)
	c, s := r.script(hastyMember)
	for _, b := range longUpdate(50, "203.0.113.0/24") {
		select {
		case <-s.Done():
			c.ExpectNotification(codeHoldTimer, 0)
			return
		case <-time.After(100 * time.Millisecond):
			c.Send([]byte{b})
		}
	}
	t.Error("the session outlived its hold time")
}

// The handler keeps its inputs for longer than the hold time.
func testBackPressure(t *testing.T) {
	r := start(t)
	held := make(chan *Input, 100)
	r.locked(func() { r.onReceive = func(in *Input) { held <- in } })
	m, _ := r.join(hastyMember)
	var inputs []*Input
	for range maxInputsPerSession {
		m.Announce(plain, "203.0.113.0/24")
		inputs = append(inputs, next(t, held))
	}
	m.Announce(plain, "198.51.100.0/24")
	since := m.Received().Keepalives
	m.Wait("keepalives", func(got *sessiontest.Received) bool { return got.Keepalives >= since+5 })
	equal(t, "inputs past the bound", len(held), 0)

	r.locked(func() { r.onReceive = nil })
	for _, in := range inputs {
		in.Release()
	}
	m.Withdraw("198.51.100.0/24")
	r.expectLines("+198.51.100.0/24", "-198.51.100.0/24")
}

func testWritesReplaceKeepalives(t *testing.T) {
	r := start(t)
	m, s := r.join(hastyMember)
	var longestGap time.Duration
	update := announcement("203.0.113.0/24")
	for last := s.Established; time.Since(s.Established) < minHoldTime; time.Sleep(20 * time.Millisecond) {
		before := time.Now()
		equal(t, "write", s.Write(update), nil)
		longestGap, last = max(longestGap, time.Since(last)), before
	}
	if longestGap < minKeepaliveInterval/2 { // on a stalled machine, one would be right
		equal(t, "keepalives", m.Received().Keepalives, 0)
	}
	m.Wait("keepalives to resume", func(got *sessiontest.Received) bool { return got.Keepalives > 0 })
}

func withShortSendHold(p *config.Peer) { p.SendHoldTime = 300 * time.Millisecond }

func testSendHoldTimer(t *testing.T) {
	r := start(t, withShortSendHold)
	_, s := r.script(nonReadingMember)
	socket, _ := s.conn.tcp.SyscallConn()
	limitQueueTime(socket, 0) // the kernel's timer has a test of its own
	equal(t, "write", next(t, writeUntilDown(s)), errDown)
	why := r.down()
	equal(t, "graceful", why.Graceful, false)
	equal(t, "event", why.Event, eventSendHoldExpires)
	equal(t, "reason names the timer", strings.Contains(why.Text, "send hold timer expired"), true)
	equal(t, "write after the end", s.Write(keepalive), errDown)
}

type waiter chan struct{}

func (w waiter) WillWait() { w <- struct{}{} }

// A KEEPALIVE to a peer that does not read holds the lock for as long as that lasts.
func TestAWriteThatFindsAnotherUnderWaySaysThatItWillWait(t *testing.T) {
	r := start(t)
	_, s := r.script(nonReadingMember)
	caller, result := make(waiter), make(chan error)
	s.conn.writing.Lock()
	go func() { result <- s.WritePieces([][]byte{longUpdate(999, "203.0.113.0/24")}, 1, caller) }()
	next(t, caller)
	s.conn.writing.Unlock()
	equal(t, "write", next(t, result), nil)
}

// writeUntilDown keeps the socket full, with pieces of messages of an awkward length.
func writeUntilDown(s *Session) <-chan error {
	result := make(chan error, 1)
	go func() {
		const pieces, each = 100, 40
		piece := slices.Repeat(longUpdate(999, "203.0.113.0/24"), each)
		for {
			if err := s.WritePieces(slices.Repeat([][]byte{piece}, pieces), pieces*each, nil); err != nil {
				result <- err
				return
			}
		}
	}()
	return result
}
