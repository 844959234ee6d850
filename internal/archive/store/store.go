// Package store keeps records on disk, by key and time. Time is cut into segments. Each is a
// file that starts with a snapshot and can be read by itself, so retention deletes whole files
// and damage costs one span. docs/archive-format.md describes them.
//
// The tables write into a bounded queue, and one goroutine does all the writing to disk. The
// package does not know what a record means.
package store

import (
	"context"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/sirupsen/logrus"
)

// A Tick is a time in nanoseconds on a clock that never steps. With an offset added, it is
// the time since the epoch. Ticks can be compared only within a segment.
type Tick int64

// Limits say how much is kept.
type Limits struct {
	Keep    time.Duration
	MaxSize int64
}

// Options are what a store is opened with. Only tests set the last four.
type Options struct {
	Directory string
	Limits
	Log logrus.FieldLogger
	// After, unless it is nil, is closed when the store before has let go of the directory.
	After <-chan struct{}

	OpenFile     func(path string) (File, error) // for appending; it creates the file
	QueueSize    int
	ChunkBytes   int
	SegmentItems int
}

// A File is written at its end.
type File interface {
	io.WriteCloser
	Sync() error
	Truncate(size int64) error
}

// OpenFile is the default of Options.OpenFile.
func OpenFile(path string) (File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

const (
	// writeInterval is how long a record may wait in the queue while the disk is well.
	writeInterval = 200 * time.Millisecond
	// patience is how long a question waits for the records in the queue, and how far the
	// disk may be behind before that counts as a gap.
	patience = 2 * time.Second
)

// A Store is safe for concurrent use. It is a record.Sink.
type Store struct {
	queue
	options      Options
	limits       atomic.Pointer[Limits]
	decompressor *zstd.Decoder
	closing      chan GapKind
	closed       chan struct{}

	mu       sync.Mutex // guards the rest, and is never held during I/O
	segments []*segment // oldest first
	loaded   bool       // the directory has been read
	written  Tick       // all that was queued up to here has been dealt with
	progress chan struct{}
	problem  Gap // why nothing is being recorded, if Kind is not GapBefore
	records  uint64
	losses   uint64
}

// Open starts a store. It does not wait for the disk, and a directory that cannot be used
// shows in Status.
func Open(o Options) *Store {
	if o.OpenFile == nil {
		o.OpenFile = OpenFile
	}
	s := &Store{options: o, closing: make(chan GapKind, 1), closed: make(chan struct{}), progress: make(chan struct{})}
	s.decompressor, _ = zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxFrame)) // only a wrong option makes it fail
	s.init(o.QueueSize)
	s.SetLimits(o.Limits)
	go (&writer{Store: s, packer: newPacker()}).run()
	return s
}

// SetLimits changes how much is kept.
func (s *Store) SetLimits(l Limits) { s.limits.Store(&l) }

// Close writes what is queued, and ends the history with a reason for the gap that follows.
// The channel is closed when that is done. The store must not be written to afterwards.
func (s *Store) Close(why GapKind) <-chan struct{} {
	s.closing <- why
	return s.closed
}

// Await waits a little for the records up to a time to be readable. For the zero time, those
// are the ones that have been queued.
func (s *Store) Await(ctx context.Context, t time.Time) error {
	giveUp := time.NewTimer(patience)
	defer giveUp.Stop()
	wanted, offset := s.clock()
	if !t.IsZero() {
		wanted = tickOf(t) - offset
	}
	for {
		s.mu.Lock()
		done, progress := s.loaded && s.written >= wanted, s.progress
		s.mu.Unlock()
		if done {
			return nil
		}
		s.hurry(wanted)
		select {
		case <-progress:
		case <-giveUp.C:
			return nil
		case <-s.closed:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Status describes the archive.
type Status struct {
	Enabled   bool
	Recording bool   // false during a gap
	Problem   string // why it is not recording
	Directory string
	Keep      time.Duration
	// MaxSize and Size are in bytes.
	MaxSize, Size  int64
	Files          int
	Oldest, Newest time.Time
	Records        uint64   // written since the start
	GapCount       uint64   // gaps for a slow or failing disk since the start
	Queued         int      // bytes that wait for the disk
	Gaps           []Gap    // all that the history has, oldest first
	Damaged        []string // the files that have been found damaged
}

// Status does no I/O.
func (s *Store) Status() Status {
	limits := s.limits.Load()
	status := Status{Enabled: true, Directory: s.options.Directory, Keep: limits.Keep, MaxSize: limits.MaxSize, Queued: s.queued()}
	s.mu.Lock()
	defer s.mu.Unlock()
	timeline := s.timeline(false)
	status.Gaps, status.Records, status.GapCount = timeline.gaps, s.records, s.losses
	if n := len(timeline.Stretches); n > 0 {
		status.Oldest, status.Newest = timeline.Stretches[0].Start(), timeline.Stretches[n-1].End()
	}
	if problem, has := s.currentProblem(); has {
		status.Problem = problem.Reason()
	}
	status.Recording = status.Problem == ""
	for _, seg := range s.segments {
		status.Size, status.Files = status.Size+seg.size+seg.logSize, status.Files+1
		if seg.logSize > 0 {
			status.Files++
		}
		if seg.damage != nil {
			status.Damaged = append(status.Damaged, seg.damage.file)
		}
	}
	return status
}

// currentProblem says why changes are not reaching the disk.
func (s *Store) currentProblem() (Gap, bool) {
	switch {
	case s.problem.Kind != GapBefore:
		return s.problem, true
	case s.isBehind(s.written):
		return Gap{Kind: GapBehind}, true
	}
	return Gap{}, false
}
