package journal

import (
	"slices"
	"sync"
)

// shortQueue is how much a reader may have waiting and still be given more of a dump.
const shortQueue = 128 << 10

// longQueue is how much a peer may have waiting before nobody waits for it any more.
const longQueue = 8 << 20

// A Queue is one reader's part of the journal. Any goroutine may push; one takes.
// The table's goroutine keeps it bounded, with Evict.
type Queue[T any] struct {
	ready   chan struct{}
	onReady func() // stands in for ready, if set
	wake    func()
	limit   int

	leaseOf func(T) *Lease

	mu            sync.Mutex
	kept          []T // survived eviction; older than all of waiting
	waiting       []queued[T]
	weight        int
	taken         Position // the oldest that the reader is working on, if busy
	busy          bool
	signalled     bool // since the latest Take
	wakeWhenShort bool // the table wants to know when the queue is short
	current       []T  // what the reader is working on

	// While onTaken is set, Evict first passes it the items taken since the last call.
	onTaken func(T)
	record  []T
}

type queued[T any] struct {
	item     T
	position Position
	weight   int
}

// NewQueue returns a queue from which items are evicted when there are more than
// limit of them, or when they fall off the end of the journal.
func NewQueue[T any](j *Journal, limit int) *Queue[T] {
	return &Queue[T]{ready: make(chan struct{}, 1), wake: j.wake, limit: limit, leaseOf: func(T) *Lease { return nil }}
}

// NewPageQueue is NewQueue for a reader that is given pages. It keeps each page as it is until
// the reader has finished with it.
func NewPageQueue[T leaseholder](j *Journal, limit int) *Queue[T] {
	q := NewQueue[T](j, limit)
	q.leaseOf = T.Lease
	return q
}

// Ready signals that there may be something to take.
func (q *Queue[T]) Ready() <-chan struct{} { return q.ready }

// Push appends an item of about weight bytes.
func (q *Queue[T]) Push(item T, position Position, weight int) {
	q.leaseOf(item).add(+1)
	q.mu.Lock()
	q.waiting = append(q.waiting, queued[T]{item, position, weight})
	q.weight += weight
	asleep := !q.busy && !q.signalled
	q.signalled = true
	q.mu.Unlock()
	if asleep {
		q.signal()
	}
}

func (q *Queue[T]) signal() {
	if q.onReady != nil {
		q.onReady()
		return
	}
	select {
	case q.ready <- struct{}{}:
	default:
	}
}

// Take refills into with the oldest items, up to about weight bytes of them, and
// tells the queue that the previous ones are done with. The reader calls it until
// it returns none.
func (q *Queue[T]) Take(into []T, weight int) []T {
	q.mu.Lock()
	q.releaseCurrent()
	into = append(into[:0], q.kept...)
	q.kept, q.taken = nil, ^Position(0)
	n := 0
	for ; n < len(q.waiting) && weight > 0; n++ {
		next := &q.waiting[n]
		into = append(into, next.item)
		weight -= next.weight
		q.taken = min(q.taken, next.position)
	}
	q.drop(n)
	q.busy, q.signalled, q.current = len(into) > 0, false, into
	if q.onTaken != nil {
		q.record = append(q.record, into...)
	}
	wake := q.wakeWhenShort && q.weight < shortQueue
	q.wakeWhenShort = q.wakeWhenShort && !wake
	q.mu.Unlock()
	if wake {
		q.wake()
	}
	return into
}

// finish says that the reader is done with what it took, and reports whether nothing is waiting.
// The next Push then signals it.
func (q *Queue[T]) finish() (empty bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.releaseCurrent()
	// The table may be waiting for a queue that eviction has shortened, and only Take wakes it.
	q.busy, q.signalled = len(q.kept)+len(q.waiting) > 0 || q.wakeWhenShort, false
	q.taken = ^Position(0)
	return !q.busy
}

func (q *Queue[T]) releaseCurrent() {
	if q.onTaken == nil { // or the record has them still
		for _, item := range q.current {
			q.leaseOf(item).add(-1)
		}
	}
	clear(q.current)
	q.current = nil
}

func (q *Queue[T]) drop(n int) {
	for i := range n {
		q.weight -= q.waiting[i].weight
	}
	clear(q.waiting[:n])
	if n < len(q.waiting) {
		q.waiting = q.waiting[n:]
	} else if cap(q.waiting) > 1024 {
		q.waiting = nil
	} else {
		q.waiting = q.waiting[:0]
	}
}

// Short reports whether the reader is ready for more of a dump. If not, the table is
// woken when it is.
func (q *Queue[T]) Short() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.wakeWhenShort = q.weight >= shortQueue
	return !q.wakeWhenShort
}

// Len counts the items that the reader has not finished with; those that it is working on
// count as one.
func (q *Queue[T]) Len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	n := len(q.kept) + len(q.waiting)
	if q.busy {
		n++
	}
	return n
}

// Evict passes lose the items that the reader is too late for, oldest first. Those
// for which it returns false are delivered all the same.
func (q *Queue[T]) Evict(horizon Position, lose func(T) bool) (evicted bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, item := range q.record {
		q.onTaken(item)
	}
	q.record = nil
	n := 0
	for ; n < len(q.waiting) && (q.waiting[n].position < horizon || len(q.waiting)-n > q.limit); n++ {
		if item := q.waiting[n].item; lose(item) {
			evicted = true
		} else {
			q.kept = append(q.kept, item)
		}
	}
	if n > 0 {
		q.drop(n)
	}
	return evicted
}

// Items returns what the reader is working on, and what is waiting.
func (q *Queue[T]) Items() []T {
	q.mu.Lock()
	defer q.mu.Unlock()
	items := slices.Concat(q.current, q.kept)
	for i := range q.waiting {
		items = append(items, q.waiting[i].item)
	}
	return items
}

// catchingUp reports whether the reader has a backlog that it may soon be through. If so,
// the table is woken when it is.
func (q *Queue[T]) catchingUp() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	behind := q.weight >= shortQueue && q.weight < longQueue
	q.wakeWhenShort = q.wakeWhenShort || behind
	return behind
}

// stopRecording undoes the setting of onTaken.
func (q *Queue[T]) stopRecording() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.onTaken, q.record = nil, nil
}

// Recall removes the waiting items for which f returns true.
func (q *Queue[T]) Recall(f func(T) bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = slices.DeleteFunc(q.waiting, func(w queued[T]) bool {
		recalled := f(w.item)
		if recalled {
			q.weight -= w.weight
		}
		return recalled
	})
}

// Holds reports whether anything from before a position has yet to be taken, and so
// may still be missed.
func (q *Queue[T]) Holds(before Position) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.ContainsFunc(q.waiting, func(w queued[T]) bool { return w.position < before })
}

// isReading reports whether the reader is working on anything from before a position.
func (q *Queue[T]) isReading(before Position) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.busy && q.taken < before
}
