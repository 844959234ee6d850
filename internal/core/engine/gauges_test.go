package engine

import (
	"math"
	"testing"
	"testing/synctest"
)

func TestACounterThatOverflowsIsADiscontinuity(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		p := s.sender.session.peer
		p.source.Counters.DuplicateWithdrawals = math.MaxUint32
		s.drive((*Engine).Tick)
		if !p.discontinuity.IsZero() {
			t.Error("a counter at its largest value is no discontinuity")
		}
		s.withdraw(numbered(0, 1))
		s.drive((*Engine).Tick)
		if !p.discontinuity.Equal(s.now) || !s.engine.discontinuity.Equal(s.now) {
			t.Errorf("the discontinuity is dated %v, want %v", p.discontinuity, s.now)
		}
	})
}
