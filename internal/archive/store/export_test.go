package store

import "time"

// StepClock is what Advance does when the wall clock has stepped. A time.Time cannot be made
// with two readings that disagree.
func (s *Store) StepClock(to time.Time) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.setClock(Tick(to.UnixNano()), 0)
	s.latest = to
}
