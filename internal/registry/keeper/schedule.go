package keeper

import (
	"math"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// A schedule says which IRR sets to expand next. All of them share one round for each
// interval, so that their changes make one revision. Sets without data go first, and those
// that failed get further attempts between the rounds.
type schedule struct {
	interval time.Duration // 0: nothing is ever due
	sets     []string      // sorted
	began    time.Time     // the last round; zero until the files' times are known

	lacking []string // new, and without current data
	round   []string // what is left of the round
	failed  []string
	retryAt time.Time
}

// follow takes the sets that are wanted now. Their data is that of cfg.
func (s *schedule) follow(cfg *config.Config, sets []string, now time.Time) {
	if cfg.IRRRefresh.Interval == 0 {
		*s = schedule{}
		return
	}
	s.interval = cfg.IRRRefresh.Interval
	first := s.began.IsZero()
	if first {
		s.began = now
	}
	for _, name := range sets {
		if _, known := slices.BinarySearch(s.sets, name); known {
			continue
		}
		// A start does not ask again for data that is still fresh. A later set may have
		// files from long ago.
		switch fetched := cfg.Registry.IRR[name]; {
		case fetched.Time.IsZero() || fetched.Problem != "" || !first && now.Sub(fetched.Time) >= s.interval:
			s.lacking = append(s.lacking, name)
		case first && fetched.Time.Before(s.began):
			s.began = fetched.Time
		}
	}
	s.sets = sets
	unwanted := func(name string) bool { _, wanted := slices.BinarySearch(sets, name); return !wanted }
	s.lacking, s.round, s.failed = slices.DeleteFunc(s.lacking, unwanted), slices.DeleteFunc(s.round, unwanted), slices.DeleteFunc(s.failed, unwanted)
}

// restart makes a round due, because the data came from another place.
func (s *schedule) restart() { s.round, s.began = nil, time.Unix(0, 0) }

func (s *schedule) hasNewSets() bool { return len(s.lacking) > 0 }
func (s *schedule) inRound() bool    { return len(s.lacking)+len(s.round) > 0 }

// take removes and returns up to n sets that are due.
func (s *schedule) take(now time.Time, n int) []string {
	switch {
	case s.interval == 0 || s.inRound():
	case now.Sub(s.began) >= s.interval:
		s.round, s.failed, s.began = slices.Clone(s.sets), nil, now
	case !now.Before(s.retryAt):
		s.round, s.failed = s.failed, nil
	}
	queue := &s.round
	if s.hasNewSets() {
		queue = &s.lacking
	}
	n = min(n, len(*queue))
	batch := (*queue)[:n:n]
	*queue = (*queue)[n:]
	return batch
}

func (s *schedule) retry(failed []string, now time.Time) {
	if len(s.failed) == 0 {
		s.retryAt = now.Add(retryWait)
	}
	s.failed = append(s.failed, failed...)
}

func (s *schedule) untilDue(now time.Time) time.Duration {
	switch untilRound := s.began.Add(s.interval).Sub(now); {
	case s.interval == 0:
		return math.MaxInt64
	case s.inRound():
		return 0
	case len(s.failed) > 0:
		return min(untilRound, s.retryAt.Sub(now))
	default:
		return untilRound
	}
}
