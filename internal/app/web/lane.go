package web

import (
	"context"
	"net/http"
	"sync"
	"time"
)

const (
	laneQueue = 32              // requests that may wait in a lane; the next is refused
	laneShare = 4               // a lane works one part in this many of the time
	laneBurst = 2 * time.Second // of work, which a rested lane may do at once
)

var errBusy = &failure{http.StatusServiceUnavailable, "too many requests are waiting; try again in a moment"}

// A floor is held by the one request that is computing. Readers that filled every
// processor would leave none to notice a peer's UPDATE.
type floor chan struct{}

func newFloor() floor { return make(floor, 1) }

// borrow takes the floor for work that must be done soon, with it or without.
func (f floor) borrow(patience time.Duration) (giveBack func()) {
	select {
	case f <- struct{}{}:
		return func() { <-f }
	case <-time.After(patience):
		return func() {}
	}
}

// A lane rations one kind of work: a few requests at a time, and a share of the time.
type lane struct {
	admitted, begun chan struct{}
	floor           floor

	mu       sync.Mutex
	restedAt time.Time // when the work so far is paid for
}

func newLane(width int, f floor) *lane {
	return &lane{admitted: make(chan struct{}, width+laneQueue), begun: make(chan struct{}, width), floor: f}
}

// A turn is one request's time in a lane.
type turn struct {
	lane  *lane
	since time.Time // zero while it does not hold the floor
}

// run calls work when its turn comes.
func (l *lane) run(ctx context.Context, work func(*turn) error) error {
	select {
	case l.admitted <- struct{}{}:
		defer func() { <-l.admitted }()
	default:
		return errBusy
	}
	select {
	case l.begun <- struct{}{}:
		defer func() { <-l.begun }()
	case <-ctx.Done():
		return ctx.Err()
	}
	t := &turn{lane: l}
	if err := t.resume(ctx); err != nil {
		return err
	}
	defer t.suspend()
	return work(t)
}

// resume takes the rest that the lane owes, and then the floor.
func (t *turn) resume(ctx context.Context) error {
	l := t.lane
	l.mu.Lock()
	owed := time.Until(l.restedAt.Add(-laneShare * laneBurst))
	l.mu.Unlock()
	if owed > 0 {
		select {
		case <-time.After(owed):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	select {
	case l.floor <- struct{}{}:
		t.since = time.Now()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// suspend pays for the time on the floor, and leaves it.
func (t *turn) suspend() {
	if t.since.IsZero() {
		return
	}
	l := t.lane
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.restedAt.Before(t.since) {
		l.restedAt = t.since
	}
	l.restedAt, t.since = l.restedAt.Add(laneShare*time.Since(t.since)), time.Time{}
	<-l.floor
}

// pause breaks a long turn for something that only waits.
func (t *turn) pause(ctx context.Context, wait func() error) error {
	t.suspend()
	if err := wait(); err != nil {
		return err
	}
	return t.resume(ctx)
}
