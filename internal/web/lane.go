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

// A lane rations one kind of work: a few requests at a time, and a share of the time.
type lane struct {
	admitted, working chan struct{}

	mu       sync.Mutex
	restedAt time.Time // when the work so far is paid for
}

func newLane(width int) *lane {
	return &lane{admitted: make(chan struct{}, width+laneQueue), working: make(chan struct{}, width)}
}

// A turn is one request's time in a lane.
type turn struct {
	lane  *lane
	since time.Time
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
	case l.working <- struct{}{}:
		defer func() { <-l.working }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := l.rest(ctx); err != nil {
		return err
	}
	t := &turn{l, time.Now()}
	defer t.pay()
	return work(t)
}

func (l *lane) rest(ctx context.Context) error {
	l.mu.Lock()
	owed := time.Until(l.restedAt.Add(-laneShare * laneBurst))
	l.mu.Unlock()
	if owed > 0 {
		select {
		case <-time.After(owed):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (t *turn) pay() {
	l := t.lane
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.restedAt.Before(t.since) {
		l.restedAt = t.since
	}
	l.restedAt = l.restedAt.Add(laneShare * time.Since(t.since))
}

// pause breaks a long turn for something that only waits, and for the rest that is due.
func (t *turn) pause(ctx context.Context, wait func() error) error {
	t.pay()
	defer func() { t.since = time.Now() }()
	if err := wait(); err != nil {
		return err
	}
	return t.lane.rest(ctx)
}
