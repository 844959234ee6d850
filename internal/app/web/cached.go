package web

import (
	"context"
	"sync"
	"time"
)

const (
	minCacheAge    = time.Second // the minimum time for which a value is reused
	cacheAgeFactor = 10          // it is also reused for this many times as long as it took to read
)

// background owns the goroutines that outlive a request.
type background struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func (b *background) close() {
	b.cancel()
	b.running.Wait()
}

// A cached value is read on demand and shared by all requests, so its cost does not grow
// with their number.
type cached[T any] struct {
	owner *background
	read  func(context.Context) (T, error)

	mu      sync.Mutex
	value   T
	err     error
	expires time.Time
	reading chan struct{} // closed when the current read is done; nil if there is none
}

// get returns a recent value. If ctx ends first, it returns the previous value with the error.
func (s *cached[T]) get(ctx context.Context) (T, error) {
	var waitErr error
	if done := s.refresh(); done != nil {
		select {
		case <-done:
		case <-ctx.Done():
			waitErr = ctx.Err()
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if waitErr != nil {
		return s.value, waitErr
	}
	return s.value, s.err
}

func (s *cached[T]) refresh() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if began := time.Now(); s.reading == nil && !began.Before(s.expires) {
		s.reading = make(chan struct{})
		s.owner.running.Go(func() {
			value, err := s.read(s.owner.ctx)
			s.mu.Lock()
			defer s.mu.Unlock()
			close(s.reading)
			// A read may be slow because it waited, so the age has an upper limit too.
			age := min(max(minCacheAge, cacheAgeFactor*time.Since(began)), 10*minCacheAge+time.Since(began))
			s.value, s.err, s.expires, s.reading = value, err, time.Now().Add(age), nil
		})
	}
	return s.reading
}
