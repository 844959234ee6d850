package web

import (
	"context"
	"sync"
	"time"
)

const (
	sharedAge  = time.Second // the least time for which a reading is reused
	sharedRest = 10          // and it is reused for this many times as long as it took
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

// A shared reading costs the same however many ask for it, and nothing if nobody does.
type shared[T any] struct {
	owner *background
	read  func(context.Context) (T, error)

	mu      sync.Mutex
	value   T
	err     error
	expires time.Time
	reading chan struct{} // closed when the one under way is done; nil if there is none
}

// get returns a fresh reading. If ctx ends first, it returns the one before with the error.
func (s *shared[T]) get(ctx context.Context) (T, error) {
	var late error
	if done := s.refresh(); done != nil {
		select {
		case <-done:
		case <-ctx.Done():
			late = ctx.Err()
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if late != nil {
		return s.value, late
	}
	return s.value, s.err
}

func (s *shared[T]) refresh() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if began := time.Now(); s.reading == nil && !began.Before(s.expires) {
		s.reading = make(chan struct{})
		s.owner.running.Go(func() {
			value, err := s.read(s.owner.ctx)
			s.mu.Lock()
			defer s.mu.Unlock()
			close(s.reading)
			// A reading that waited long, rather than worked, must not stand for ever.
			age := min(max(sharedAge, sharedRest*time.Since(began)), 10*sharedAge+time.Since(began))
			s.value, s.err, s.expires, s.reading = value, err, time.Now().Add(age), nil
		})
	}
	return s.reading
}
