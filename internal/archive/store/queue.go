package store

import (
	"encoding/binary"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/core/record"
)

const (
	defaultQueueSize = 48 << 20
	pageSize         = 256 << 10
	// A difference between the two clocks of more than clockTolerance is a step.
	clockTolerance = Tick(250 * time.Millisecond)
)

// A batchKind says what a batch of the queue, or of a log, is.
type batchKind uint8

const (
	changesBatch   batchKind = iota // with no items, it only says that time has passed
	unchangedBatch                  // for the newest segment's snapshot
	completeBatch                   // the snapshot is complete
	// These are not stored.
	beginBatch
	lossBatch
)

// A batch is a list of items with one time.
type batch struct {
	kind         batchKind
	tick, offset Tick
	items        []byte
}

func (b *batch) append(into []byte) []byte {
	into = binary.AppendVarint(binary.AppendVarint(append(into, byte(b.kind)), int64(b.tick)), int64(b.offset))
	return record.AppendBytes(into, b.items)
}

func readBatch(d *record.Decoder) batch {
	return batch{batchKind(d.Byte()), Tick(d.Int()), Tick(d.Int()), d.Bytes()}
}

// batchOverhead is the most that a batch takes besides its items.
const batchOverhead = 1 + 3*binary.MaxVarintLen64

var pages = sync.Pool{New: func() any { return new([pageSize]byte) }}

// A queue carries batches from the tables to the writer. When it is full, it drops all until
// the writer has asked for a new snapshot.
type queue struct {
	limit int
	wake  chan struct{}

	lock      sync.Mutex // guards the rest
	pages     [][]byte
	size      int // also counts the pages that the writer has yet to release
	accepting bool
	wanted    bool // a snapshot
	awaited   Tick // a question waits for this time

	latest       time.Time
	elapsed      Tick // at latest
	tick, offset Tick // tick is that of the latest batch, or elapsed if that is later
	first        Tick
}

func (q *queue) init(limit int) {
	q.limit, q.wake, q.wanted = limit, make(chan struct{}, 1), true
	if limit == 0 {
		q.limit = defaultQueueSize
	}
}

// tickOf is the latest tick that counts as t. Batches of one microsecond differ in nanoseconds.
func tickOf(t time.Time) Tick {
	const limit = 9e15 // microseconds: the year 2255
	return Tick(min(max(t.UnixMicro(), -limit), limit))*1000 + 999
}

func timeOf(t Tick) time.Time { return time.UnixMicro(int64(t / 1000)) }

// setClock follows the wall clock, but for its steps, which change the offset.
func (q *queue) setClock(wall Tick, passed time.Duration) {
	expected := q.elapsed + Tick(max(0, passed))
	switch drift := wall - q.offset - expected; {
	case q.first == 0:
		q.elapsed, q.first = wall, wall
	case drift > clockTolerance || drift < -clockTolerance:
		q.push(changesBatch, nil)
		q.elapsed = expected / 1000 * 1000
		q.offset = wall - q.elapsed
	default:
		q.elapsed = max(q.elapsed, wall-q.offset)
	}
	q.tick = max(q.tick, q.elapsed)
}

func (q *queue) setTime(now time.Time) {
	if now != q.latest { // on either clock
		q.setClock(Tick(now.UnixMicro())*1000, now.Sub(q.latest))
		q.latest = now
	}
}

func (q *queue) push(kind batchKind, items []byte) {
	if !q.accepting {
		return
	}
	if len(items) > 0 && q.size+len(items) > q.limit {
		kind, items, q.accepting, q.wanted = lossBatch, nil, false, false
	}
	if len(items) > 0 {
		q.tick++
	}
	n, room := len(q.pages), len(items)+batchOverhead
	if n == 0 || cap(q.pages[n-1])-len(q.pages[n-1]) < room {
		if n > 0 {
			q.signal()
		}
		if room <= pageSize {
			q.pages = append(q.pages, pages.Get().(*[pageSize]byte)[:0])
		} else {
			q.pages = append(q.pages, make([]byte, 0, room))
		}
	}
	page := &q.pages[len(q.pages)-1]
	q.size -= len(*page)
	*page = (&batch{kind, q.tick, q.offset, items}).append(*page)
	q.size += len(*page)
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// BeginSnapshot implements record.Sink.
func (q *queue) BeginSnapshot(now time.Time) (begun, afresh bool) {
	q.lock.Lock()
	defer q.lock.Unlock()
	if !q.wanted {
		return false, false
	}
	q.setTime(now)
	afresh, q.accepting, q.wanted = !q.accepting, true, false
	q.push(beginBatch, nil)
	return true, afresh
}

// EndSnapshot implements record.Sink.
func (q *queue) EndSnapshot(now time.Time) { q.add(now, completeBatch, nil) }

// Write implements record.Sink.
func (q *queue) Write(now time.Time, items []byte, unchanged bool) {
	if unchanged {
		q.add(now, unchangedBatch, items)
	} else {
		q.add(now, changesBatch, items)
	}
}

func (q *queue) add(now time.Time, kind batchKind, items []byte) {
	q.lock.Lock()
	defer q.lock.Unlock()
	q.setTime(now)
	q.push(kind, items)
}

// Advance implements record.Sink.
func (q *queue) Advance(now time.Time) (recording bool) {
	q.lock.Lock()
	defer q.lock.Unlock()
	if q.setTime(now); q.awaited != 0 && q.tick+999 >= q.awaited {
		q.awaited = 0
		q.signal()
	}
	return q.accepting
}

// HasRoom implements record.Sink.
func (q *queue) HasRoom() bool { return q.queued() <= q.limit/4 }

func (q *queue) queued() int {
	q.lock.Lock()
	defer q.lock.Unlock()
	return q.size
}

func (q *queue) clock() (tick, offset Tick) {
	q.lock.Lock()
	defer q.lock.Unlock()
	return q.tick, q.offset
}

// isBehind reports whether the queue has overflowed, or is far ahead of what is written.
func (q *queue) isBehind(written Tick) bool {
	q.lock.Lock()
	defer q.lock.Unlock()
	return q.first != 0 && (!q.accepting || q.size > 0 && q.tick-max(written, q.first) > Tick(patience))
}

// hurry has the writer take the queue as soon as the tables have reached a time.
func (q *queue) hurry(tick Tick) {
	q.lock.Lock()
	defer q.lock.Unlock()
	if q.tick+999 >= tick {
		q.signal()
	} else if q.awaited == 0 || tick < q.awaited {
		q.awaited = tick
	}
}

// take returns all that is queued, and the time that it reaches. Each page must be released.
func (q *queue) take() (taken [][]byte, through Tick) {
	q.lock.Lock()
	defer q.lock.Unlock()
	q.push(changesBatch, nil)
	taken, q.pages = q.pages, nil
	return taken, q.tick
}

func (q *queue) release(page []byte) {
	q.lock.Lock()
	defer q.lock.Unlock()
	q.size -= len(page)
	if cap(page) == pageSize {
		pages.Put((*[pageSize]byte)(page[:pageSize]))
	}
}

// refuse drops what is queued, and all that comes until the next snapshot.
func (q *queue) refuse() {
	q.lock.Lock()
	defer q.lock.Unlock()
	for _, page := range q.pages {
		q.size -= len(page)
	}
	q.pages, q.accepting, q.wanted = nil, false, false
}

// askForSnapshot does nothing while a loss is on its way to the writer, unless afresh is set.
func (q *queue) askForSnapshot(afresh bool) {
	q.lock.Lock()
	defer q.lock.Unlock()
	q.wanted = afresh || q.accepting
}
