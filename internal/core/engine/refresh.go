package engine

import (
	"time"

	"golang.org/x/time/rate"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// maxRefreshes keeps a session's flood of refresh markers from making ever more work, or using
// up the generations of its routes. A beginning past it marks nothing as stale.
const maxRefreshes = 32

// A request of 23 bytes costs a whole table. For each family, a peer may make a burst
// of requestBurst requests, and then one every requestInterval.
const (
	requestBurst    = 10
	requestInterval = 5 * time.Second
)

// refreshRequests are a session's requests for its routes.
type refreshRequests struct {
	waiting route.Families
	pace    [route.NumFamilies]*rate.Limiter // nil until the first
}

func (s *Session) refresh(r peering.Refresh) {
	p := s.peer
	switch state := &p.stale[r.Family]; {
	case r.Kind == peering.Request:
		s.requests.waiting = s.requests.waiting.With(r.Family)
		s.answerRequests()
	case r.Kind == peering.Begin && state.phase == fresh && s.purges < maxRefreshes:
		*state = staleness{phase: refreshing, deadline: s.engine.now.Add(staleTime)}
		p.source.MarkStale(r.Family, false)
		p.recordStanding()
	case r.Kind == peering.Begin && state.phase == refreshing && state.repeats < maxRefreshes:
		state.repeats++
		p.source.MarkStale(r.Family, false)
		p.recordStanding()
	case r.Kind == peering.End && state.phase == refreshing:
		p.dropStale(r.Family)
	}
}

// answerRequests sends the families whose turn has come. A request is delayed but never
// dropped, as the peer may have changed its policy since the last answer.
func (s *Session) answerRequests() {
	if s.closing {
		return
	}
	r := &s.requests
	for f := range r.waiting.All() {
		if r.pace[f] == nil {
			r.pace[f] = rate.NewLimiter(rate.Every(requestInterval), requestBurst)
		}
		if r.pace[f].AllowN(s.engine.now, 1) {
			r.waiting &^= route.Families(0).With(f)
			s.Outbox.Refresh(f, s.EnhancedRefresh)
		}
	}
}
