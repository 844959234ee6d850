package speaker

import (
	"time"

	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/internal/session"
)

// A peer that sends no End-of-RIB is taken to have sent its table after endSilence
// without an UPDATE, or after endDeadline at the latest.
const (
	endSilence  = time.Second
	endDeadline = 2 * time.Minute
)

const prefetchUpdates = 64

// Each routeSize bytes of attributes make a route count once more towards a batch, as
// at worst it is encoded with them in every view.
const routeSize = 512

// receive takes in what a session has read, and returns its weight in ordinary routes.
func (e *engine) receive(l *link, batch *route.Batch, refresh *session.Refresh) (routes int) {
	if l.ending || e.stopping {
		return 0
	}
	src := l.peer.source
	l.lastInput = e.now
	for i := range batch.Faults {
		if fault := &batch.Faults[i]; fault.Action == route.TreatAsWithdraw {
			l.withdrawnUpdates++
			l.withdrawnPrefixes += uint64(len(fault.Routes))
		}
	}
	for i := range batch.Updates {
		if i%prefetchUpdates == 0 {
			e.rib.Prefetch(batch.Updates[i:min(i+prefetchUpdates, len(batch.Updates))])
		}
		u := &batch.Updates[i]
		routes += len(u.Routes) * (1 + len(u.Attrs)/routeSize)
		switch u.Kind {
		case route.Announce:
			if e.rib.Announce(src, u.Attrs, u.Routes) == 0 {
				l.duplicateUpdates++
			}
		case route.Withdraw:
			e.rib.Withdraw(src, u.Routes)
		case route.EndOfRIB:
			e.endOfRIB(l, u.Family)
		}
		if len(e.overLimit) > 0 {
			if e.flush(); l.ending {
				return routes
			}
		}
	}
	if refresh != nil && l.Families.Has(refresh.Family) {
		e.refresh(l, *refresh)
	}
	return routes
}

func (e *engine) presumeEnd(l *link) {
	if l.ending || e.now.Sub(l.lastInput) < endSilence && e.now.Sub(l.Established) < endDeadline {
		return
	}
	for f := range (l.Families &^ l.ended).All() {
		// Stale routes wait for the real marker, or for their own timer.
		if !l.peer.stale[f].restarting() {
			l.monitor.Received = l.monitor.Received.With(f)
		}
	}
}
