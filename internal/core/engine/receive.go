package engine

import (
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A peer that sends no End-of-RIB is taken to have sent its table after some silence, or after
// endDeadline at the latest. With graceful restart it is waited for as long as its stale routes are.
const (
	endSilence = time.Second
	// promisedSilence is for a peer that offers graceful restart when we do not. It owes the
	// marker (RFC 4724 §4), but OpenBGPD sends none then.
	promisedSilence = 10 * time.Second
	endDeadline     = 2 * time.Minute
)

const prefetchUpdates = 64

// progress is how far the tables have come with one input.
type progress struct {
	begun   bool
	update  int  // the next
	route   int  // the next of that update
	changed bool // a route of that update was new or changed
}

// receiveSome takes in what a session has read, for the rest of a turn. It reports whether
// the input is finished.
func (s *Session) receiveSome(batch *route.Batch, refresh *peering.Refresh, at *progress, t turn) (done bool) {
	e := s.engine
	if s.closing || e.stopping {
		return true
	}
	s.lastInput = e.now
	if !at.begun {
		at.begun = true
		s.countFaults(batch.Faults)
	}
	for at.update < len(batch.Updates) {
		if at.update%prefetchUpdates == 0 && at.route == 0 {
			ahead := batch.Updates[at.update:min(at.update+prefetchUpdates, len(batch.Updates))]
			e.rib.PrefetchImport(s.peer.source, ahead)
			e.rib.Prefetch(ahead)
		}
		finished := s.receiveUpdate(&batch.Updates[at.update], at)
		if finished {
			at.update, at.route, at.changed = at.update+1, 0, false
		}
		if len(e.limits.overLimit) > 0 {
			e.Flush()
		}
		if s.closing {
			return true
		}
		if !finished && !t.decideAndContinue() {
			return false
		}
	}
	if refresh != nil && s.Families.Has(refresh.Family) {
		e.rib.AddWork(eventWork)
		s.refresh(*refresh)
	}
	return true
}

func (s *Session) countFaults(faults []route.Fault) {
	for i := range faults {
		if faults[i].Action == route.TreatAsWithdraw {
			s.withdrawnUpdates++
			s.withdrawnPrefixes += uint64(len(faults[i].Routes))
		}
	}
}

// receiveUpdate stops when it is time to decide, and reports whether it has taken every route.
func (s *Session) receiveUpdate(u *route.Update, at *progress) (finished bool) {
	e := s.engine
	src, rest := s.peer.source, u.Routes[at.route:]
	switch u.Kind {
	case route.Announce:
		taken, changed := e.rib.AnnounceSome(src, u.Attrs, rest)
		at.route, at.changed = at.route+taken, at.changed || changed > 0
	case route.Withdraw:
		at.route += e.rib.WithdrawSome(src, rest)
	case route.EndOfRIB:
		s.endOfRIB(u.Family)
	}
	if at.route < len(u.Routes) {
		return false
	}
	e.rib.AddWork(eventWork)
	if u.Kind == route.Announce {
		s.peer.countImportFiltered(u)
		if !at.changed {
			s.duplicateUpdates++
		}
	}
	return true
}

func (s *Session) assumeEndOfRIB() {
	age, silence := s.engine.now.Sub(s.Established), s.engine.now.Sub(s.lastInput)
	due := silence >= endSilence || age >= endDeadline
	if s.Restart.Enabled {
		due = age >= staleTime
	} else if s.PromisesEndOfRIB {
		due = silence >= promisedSilence || age >= endDeadline
	}
	if s.closing || !due {
		return
	}
	for f := range (s.Families &^ s.ended).All() {
		// Stale routes wait for the real marker, or for their own timer.
		if !s.peer.stale[f].restarting() {
			s.Monitored.Received = s.Monitored.Received.With(f)
		}
	}
}

// Prefetch is for rib.Table.PrefetchImport.
func (i *importer) Prefetch(updates []route.Update, scratch []uint32) []uint32 {
	return i.chain.Prefetch(updates, scratch)
}
