package engine

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

func (s *script) mark(m *simulatedMember, kind peering.RefreshKind) {
	s.drive(func(e *Engine) {
		e.receive(m.session, &route.Batch{}, &peering.Refresh{Family: route.IPv4, Kind: kind})
	})
}

func TestARefreshThatBeginsAgainMarksEveryRouteAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.announce("", numbered(0, 2))
		s.mark(s.sender, peering.Begin)
		s.announce("", numbered(0, 1))
		s.mark(s.sender, peering.Begin)
		s.announce("", numbered(1, 1))
		s.mark(s.sender, peering.End)
		s.settle()
		if s.readerHas(0) || !s.readerHas(1) {
			t.Errorf("the reader holds %v, want only the route of the second refresh", s.reader.table)
		}
	})
}

func TestAFloodOfRefreshMarkersSpoilsNoOtherRefresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.announce("", numbered(0, 2))
		for range 10_000 {
			s.mark(s.reader, peering.Begin)
			s.mark(s.reader, peering.End)
		}
		if jobs := len(s.engine.sweep.jobs); jobs > 100 {
			t.Errorf("one peer has queued %d sweeps", jobs)
		}
		// More than half of all generations, which would make the new routes the old ones.
		for range 40_000 {
			s.mark(s.sender, peering.Begin)
		}
		s.announce("", numbered(1, 1))
		s.work()
		s.mark(s.sender, peering.End)
		s.settle()
		if s.readerHas(0) || !s.readerHas(1) {
			t.Errorf("the reader holds %v, want only the refreshed route", s.reader.table)
		}
	})
}

func TestRequestsForARefreshWaitTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.announce("", numbered(0, 1))
		s.settle()
		answeredAfter := func(step func()) bool {
			clear(s.reader.table)
			step()
			s.settle()
			return s.readerHas(0)
		}
		wait := func(d time.Duration) func() {
			return func() {
				s.now = s.now.Add(d)
				s.drive((*Engine).Tick)
			}
		}
		for n := 1; n <= 100; n++ {
			if answered := answeredAfter(func() { s.mark(s.reader, peering.Request) }); answered != (n <= 10) {
				t.Fatalf("request %d: answered at once = %v", n, answered)
			}
		}
		if answeredAfter(wait(4 * time.Second)) {
			t.Error("the waiting requests were answered before their turn")
		}
		if !answeredAfter(wait(time.Second)) {
			t.Error("the waiting requests were not answered")
		}
		if answeredAfter(wait(time.Minute)) {
			t.Error("the waiting requests were answered twice")
		}
	})
}
