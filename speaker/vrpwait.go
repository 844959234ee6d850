package speaker

import (
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

type vrpPhase uint8

const (
	vrpsApplied  vrpPhase = iota // or never waited for
	vrpsLoading                  // some source has not delivered
	vrpsApplying                 // the sweep is validating the routes that came first
)

// A vrpWait is the wait at start for the VRPs without which an invalid route would pass.
type vrpWait struct {
	phase     vrpPhase
	deadline  time.Time // for loading
	firstOnly bool      // one source is enough, and none is tried again
	sources   func() []rpki.CacheStatus
}

func newVRPWait(cfg *config.Config, now time.Time, sources func() []rpki.CacheStatus) vrpWait {
	if cfg.RPKI == nil {
		return vrpWait{}
	}
	return vrpWait{phase: vrpsLoading, deadline: now.Add(cfg.RPKI.Wait), firstOnly: cfg.RPKI.WaitForFirst, sources: sources}
}

func (w *vrpWait) pending() bool { return w.phase != vrpsApplied }

// awaitingVRPs reports whether routes may still lack the validity that the first VRPs give them.
func (e *engine) awaitingVRPs() bool { return e.startup.vrps.pending() }

// checkVRPWait stops waiting for the sources once all have delivered or the time is up.
// The wait itself ends when the routes have been validated against what did come.
func (e *engine) checkVRPWait() {
	w := &e.startup.vrps
	if !e.awaitingVRPs() || w.phase == vrpsApplying {
		return
	}
	var missing []string
	sources := w.sources()
	for _, source := range sources {
		if !source.Reported {
			missing = append(missing, source.Address)
		}
	}
	enough := w.firstOnly && (len(missing) < len(sources) || allFailed(sources))
	switch {
	case len(missing) == 0:
	case e.now.Before(w.deadline) && !enough:
		return
	case len(missing) == len(sources):
		e.log.WithField("missing", missing).Warn("no VRPs yet: sending routes without origin validation")
	default:
		e.log.WithField("missing", missing).Warn("some sources have given no VRPs yet: sending routes validated by the others alone")
	}
	w.phase = vrpsApplying
	e.sweep.add(job{follows: true, done: e.endVRPWait})
}

func allFailed(sources []rpki.CacheStatus) bool {
	return !slices.ContainsFunc(sources, func(s rpki.CacheStatus) bool { return s.Error == "" })
}

func (e *engine) endVRPWait() {
	e.startup.vrps.phase = vrpsApplied
	for l := range e.links() {
		e.startIfReady(l.peer)
	}
}
