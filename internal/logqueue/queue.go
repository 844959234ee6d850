// Package logqueue puts a bounded queue in front of a logger, so that a log which
// nobody reads cannot stop the goroutines that write to it. When the queue is full,
// lines are dropped and counted. The package knows nothing of what is logged.
package logqueue

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"
)

const (
	// maxLines is how many lines may wait, besides those that are being written.
	maxLines = 8192
	// flushTimeout is how long a log that is not read can delay an exit.
	flushTimeout = 2 * time.Second
)

// A Queue holds lines until its destination takes them. The values of their fields
// are formatted only then, so the caller must not change what they point to.
type Queue struct {
	logger      *logrus.Logger
	destination *logrus.Logger
	dropped     atomic.Uint64

	mu      sync.Mutex
	waiting []*logrus.Entry
	drained chan struct{} // closed when the writing goroutine ends; nil if there is none

	// These belong to the writing goroutine.
	reported    uint64 // how much of dropped the log has been told of
	writeFailed bool
}

// For returns the queue that log writes to. If log has none, it returns a new queue
// with log as its destination. A queue has a goroutine only while lines wait.
func For(log *logrus.Logger) *Queue {
	if in, queued := log.Formatter.(*queueFormatter); queued {
		return (*Queue)(in)
	}
	q := &Queue{destination: log, logger: logrus.New()}
	q.logger.SetLevel(logrus.TraceLevel) // the destination's level decides, and may change
	q.logger.SetFormatter((*queueFormatter)(q))
	q.logger.SetOutput(io.Discard)
	return q
}

// Logger returns a logger that never waits for the destination's writer or hooks.
func (q *Queue) Logger() *logrus.Logger { return q.logger }

// Dropped returns how many lines have been lost so far.
func (q *Queue) Dropped() uint64 { return q.dropped.Load() }

// SetOutput makes the destination write to w, and counts a line that w refuses as
// dropped. Nothing but the queue may use the destination afterwards.
func (q *Queue) SetOutput(w io.Writer) { q.destination.SetOutput(failureWriter{q, w}) }

// Flush waits until the queue is empty, but no longer than flushTimeout.
func (q *Queue) Flush() {
	q.mu.Lock()
	drained := q.drained
	q.mu.Unlock()
	if drained == nil {
		return
	}
	select {
	case <-drained:
	case <-time.After(flushTimeout):
	}
}

// A queueFormatter is the queue in the role of its logger's formatter. It queues the entry
// and returns no text.
type queueFormatter Queue

func (in *queueFormatter) Format(entry *logrus.Entry) ([]byte, error) {
	if in.destination.IsLevelEnabled(entry.Level) {
		(*Queue)(in).add(&logrus.Entry{Logger: in.destination, Data: entry.Data, Time: entry.Time, Level: entry.Level, Message: entry.Message})
	}
	return nil, nil
}

func (q *Queue) add(line *logrus.Entry) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == maxLines {
		q.dropped.Add(1)
		return
	}
	q.waiting = append(q.waiting, line)
	if q.drained == nil {
		q.drained = make(chan struct{})
		go q.drain()
	}
}

func (q *Queue) drain() {
	for lines := q.take(); len(lines) > 0; lines = q.take() {
		for _, line := range lines {
			if !q.write(line) {
				q.dropped.Add(1)
			}
		}
		q.reportDrops()
	}
}

// take empties the queue. If it was empty already, the writing goroutine must end.
func (q *Queue) take() []*logrus.Entry {
	q.mu.Lock()
	defer q.mu.Unlock()
	lines := q.waiting
	q.waiting = nil
	if len(lines) == 0 {
		close(q.drained)
		q.drained = nil
	}
	return lines
}

func (q *Queue) write(line *logrus.Entry) (written bool) {
	q.writeFailed = false
	line.Log(line.Level, line.Message)
	return !q.writeFailed
}

func (q *Queue) reportDrops() {
	total := q.dropped.Load()
	if total == q.reported {
		return
	}
	notice := q.destination.WithField("lines", total-q.reported)
	notice.Level, notice.Message = logrus.ErrorLevel, "log lines were dropped because the log could not be written"
	if q.write(notice) {
		q.reported = total
	}
}

// A failureWriter hides a failed write from logrus, which would report it on standard error.
type failureWriter struct {
	queue *Queue
	to    io.Writer
}

func (o failureWriter) Write(text []byte) (int, error) {
	_, err := o.to.Write(text)
	o.queue.writeFailed = err != nil
	return len(text), nil
}
