package engine

import (
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

type vrpPhase uint8

const (
	vrpsApplied  vrpPhase = iota // or never waited for
	vrpsLoading                  // some source has not delivered
	vrpsApplying                 // the sweep is validating the routes that came first
)

// A VRPSource is the state of a cache or a file.
type VRPSource struct {
	Address  string
	Reported bool // its VRPs have been given to SetVRPs
	Failed   bool
}

// A vrpWait is the wait at start for the VRPs without which an invalid route would pass.
type vrpWait struct {
	phase     vrpPhase
	deadline  time.Time // for loading
	firstOnly bool      // one source is enough, and none is tried again
	sources   func() []VRPSource
}

func newVRPWait(cfg *config.Config, now time.Time, sources func() []VRPSource) vrpWait {
	if cfg.RPKI == nil {
		return vrpWait{}
	}
	return vrpWait{phase: vrpsLoading, deadline: now.Add(cfg.RPKI.Wait), firstOnly: cfg.RPKI.WaitForFirst, sources: sources}
}

func (w *vrpWait) pending() bool { return w.phase != vrpsApplied }

// checkVRPWait stops waiting for the sources once all have delivered or the time is up.
// The wait itself ends when the routes have been validated against what did come.
func (s *startup) checkVRPWait() {
	e := s.engine
	w := &s.vrps
	if w.phase != vrpsLoading {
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
		e.notify(Notice{Level: Warning, Text: "no VRPs yet: sending routes without origin validation", Missing: missing})
	default:
		e.notify(Notice{Level: Warning, Text: "some sources have given no VRPs yet: sending routes validated by the others alone", Missing: missing})
	}
	w.phase = vrpsApplying
	e.sweep.add(job{follows: true, done: s.endVRPWait})
}

func allFailed(sources []VRPSource) bool {
	return !slices.ContainsFunc(sources, func(s VRPSource) bool { return !s.Failed })
}

func (s *startup) endVRPWait() {
	s.vrps.phase = vrpsApplied
	s.startSessions()
}
