package web

import (
	"context"
	"net/http"
	"sync"
	"time"
)

const (
	maxWaiting = 32              // requests that may wait in a queue; the next is refused
	workShare  = 4               // a queue may work for 1/workShare of the time
	workBurst  = 2 * time.Second // the work that an idle queue may do without waiting
)

var errBusy = &failure{http.StatusServiceUnavailable, "too many requests are waiting; try again in a moment"}

// A workQueue limits one kind of request: how many run at once, how many wait, and their
// share of the time.
type workQueue struct {
	admitted, running chan struct{}
	cpu               cpuLock

	mu     sync.Mutex
	idleAt time.Time // when the work done so far no longer counts against the share
}

func newWorkQueue(concurrency int, cpu cpuLock) *workQueue {
	return &workQueue{admitted: make(chan struct{}, concurrency+maxWaiting), running: make(chan struct{}, concurrency), cpu: cpu}
}

// A job is one request in a workQueue.
type job struct {
	queue *workQueue
	since time.Time // zero while it does not hold the cpuLock
}

// run calls work when the queue's limits allow it. It returns errBusy if the queue is full.
func (q *workQueue) run(ctx context.Context, work func(*job) error) error {
	select {
	case q.admitted <- struct{}{}:
		defer func() { <-q.admitted }()
	default:
		return errBusy
	}
	select {
	case q.running <- struct{}{}:
		defer func() { <-q.running }()
	case <-ctx.Done():
		return ctx.Err()
	}
	j := &job{queue: q}
	if err := j.resume(ctx); err != nil {
		return err
	}
	defer j.suspend()
	return work(j)
}

// resume waits until the queue is within its share of the time, and then takes the cpuLock.
func (j *job) resume(ctx context.Context) error {
	q := j.queue
	q.mu.Lock()
	wait := time.Until(q.idleAt.Add(-workShare * workBurst))
	q.mu.Unlock()
	if wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	select {
	case q.cpu <- struct{}{}:
		j.since = time.Now()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// suspend adds the job's time to the queue's account, and releases the cpuLock.
func (j *job) suspend() {
	if j.since.IsZero() {
		return
	}
	q := j.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.idleAt.Before(j.since) {
		q.idleAt = j.since
	}
	q.idleAt, j.since = q.idleAt.Add(workShare*time.Since(j.since)), time.Time{}
	<-q.cpu
}

// pause releases the cpuLock while wait runs. Use it for a step that blocks but does not compute.
func (j *job) pause(ctx context.Context, wait func() error) error {
	j.suspend()
	if err := wait(); err != nil {
		return err
	}
	return j.resume(ctx)
}
