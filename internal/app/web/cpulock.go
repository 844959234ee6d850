package web

import "time"

// A cpuLock is held by the one request that is computing. If requests used every
// processor, none would be free for a peer's UPDATE.
type cpuLock chan struct{}

func newCPULock() cpuLock { return make(cpuLock, 1) }

// tryAcquire waits for the lock until the timeout. It is for work that must go ahead even
// without the lock.
func (cpu cpuLock) tryAcquire(timeout time.Duration) (release func()) {
	select {
	case cpu <- struct{}{}:
		return func() { <-cpu }
	case <-time.After(timeout):
		return func() {}
	}
}
