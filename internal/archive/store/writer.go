package store

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/record"
)

// After a loss the writer waits before it asks for a snapshot, and twice as long each time that
// this fails, as a snapshot costs the tables a walk.
const (
	leastRetry = 500 * time.Millisecond
	mostRetry  = 30 * time.Second
)

// A writer is the goroutine that has the disk.
type writer struct {
	*Store
	directory *os.File // nil unless it is locked
	packer    packer

	// While next is given its snapshot, changes go to both, so that each stands by itself.
	current, next *appender
	asked         bool // for a snapshot that is not complete yet

	retryAt time.Time // zero unless it is waiting after a loss
	retry   time.Duration
}

// update changes what readers see.
func (w *writer) update(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
}

func (w *writer) run() {
	defer close(w.closed)
	defer w.unlockDirectory()
	ticker := time.NewTicker(writeInterval)
	defer ticker.Stop()
	if w.options.After != nil {
		<-w.options.After
	}
	if err := w.recover(); err != nil {
		w.lose(GapWriteFailed, err)
	}
	for {
		w.step()
		select {
		case <-ticker.C:
		case <-w.wake:
		case why := <-w.closing:
			w.step()
			if w.abandon(why, ""); w.directory == nil {
				return
			}
			if err := w.sealAbandoned(); err != nil {
				w.options.Log.WithError(err).Error("the archive's last segment stays open until the next start")
			}
			return
		}
	}
}

func (w *writer) step() {
	taken, through := w.take()
	var err error
	for _, page := range taken {
		for d := record.Decode(page); d.Left() > 0 && err == nil; {
			b := readBatch(&d)
			err = w.write(&b)
		}
		w.release(page)
	}
	if flushErr := w.each((*appender).flush); flushErr != nil {
		err = flushErr
	}
	switch {
	case errors.Is(err, errOverflow):
		w.lose(GapBehind, nil)
	case err != nil:
		w.lose(GapWriteFailed, err)
	}
	w.update(func() {
		close(w.progress)
		w.loaded, w.written, w.progress = true, through+999, make(chan struct{})
	})
	if err := w.maintain(); err != nil {
		w.lose(GapWriteFailed, err)
	}
}

func (w *writer) each(do func(*appender) error) error {
	for _, a := range [...]*appender{w.current, w.next} {
		if a != nil {
			if err := do(a); err != nil {
				return err
			}
		}
	}
	return nil
}

var errOverflow = errors.New("the queue has overflowed")

func (w *writer) write(b *batch) error {
	switch {
	case b.kind == lossBatch:
		return errOverflow
	case b.kind == beginBatch:
		return w.begin(b)
	case b.kind == changesBatch:
		return w.each(func(a *appender) error { return w.count(a, b) })
	case w.next == nil:
		return nil
	case b.kind == unchangedBatch:
		return w.count(w.next, b)
	}
	return w.complete(b)
}

// count adds a batch to a segment, and counts its records.
func (w *writer) count(a *appender, b *batch) error {
	before := a.volume.items
	err := a.add(b)
	if a == w.next || w.next == nil {
		w.update(func() { w.records += uint64(a.volume.items - before) })
	}
	return err
}

func (w *writer) begin(b *batch) (err error) {
	seg := &segment{number: 1, begun: timeOf(b.tick + b.offset), tail: &tail{span: span{from: b.tick, to: b.tick, offset: b.offset}}}
	if n := len(w.segments); n > 0 {
		seg.number = w.segments[n-1].number + 1
	}
	seg.path = filepath.Join(w.options.Directory, segmentName(seg.number, seg.begun))
	w.update(func() { w.segments = append(w.segments, seg) })
	if w.next, err = w.openAppender(seg); err != nil {
		return err
	}
	w.asked = true
	return errors.Join(w.next.beginLog(), w.directory.Sync())
}

// complete hands over to the segment whose snapshot has ended.
func (w *writer) complete(b *batch) error {
	err := w.next.add(b)
	if b.kind = changesBatch; err == nil && w.current != nil {
		err = w.current.add(b)
	}
	if err == nil {
		err = w.each((*appender).flush)
	}
	if err != nil {
		return err
	}
	old := w.current
	w.current, w.next, w.asked, w.retry = w.next, nil, false, 0
	if old != nil {
		w.update(func() { old.seg.ending = continued })
		return old.seal(continued, "")
	}
	if w.problem.Kind != GapBefore {
		w.update(func() { w.problem = Gap{} })
		w.options.Log.Info("the archive is recording again")
	}
	return nil
}

// maintain does what is not urgent.
func (w *writer) maintain() error {
	if !w.retryAt.IsZero() {
		if time.Now().Before(w.retryAt) {
			return nil
		}
		if err := w.recover(); err != nil {
			return err
		}
		w.retryAt = time.Time{}
		w.askForSnapshot(true)
	}
	if w.current != nil && !w.asked && w.current.full() {
		w.asked = true
		w.askForSnapshot(false)
	}
	return errors.Join(w.each((*appender).syncIfDue), w.each((*appender).checkPresent), w.expire(), w.reserve(0))
}

// checkPresent notices a segment that somebody has deleted while it is being written.
func (a *appender) checkPresent() error {
	_, err := os.Stat(a.seg.path + segmentSuffix)
	return err
}

// lose begins a gap, which lasts until a new snapshot is complete.
func (w *writer) lose(kind GapKind, err error) {
	w.refuse()
	problem := Gap{Kind: kind}
	if err != nil {
		problem.Detail = withoutPath(err).Error()
	}
	if w.problem.Kind == GapBefore {
		w.options.Log.WithField("directory", w.options.Directory).WithField("reason", problem.Reason()).Error("the archive has a gap; routing goes on")
		w.update(func() { w.losses++ })
	}
	w.update(func() { w.problem = problem })
	w.abandon(kind, problem.Detail)
	w.retry = min(max(leastRetry, 2*w.retry), mostRetry)
	w.retryAt = time.Now().Add(w.retry)
}

// abandon stops writing to the open segments. They keep what their logs have.
func (w *writer) abandon(ending GapKind, detail string) {
	_ = w.each(func(a *appender) error {
		_ = a.close() // sealAbandoned writes the tail again
		w.update(func() { a.seg.ending, a.seg.detail = ending, detail })
		return nil
	})
	w.current, w.next, w.asked = nil, nil, false
}

func (w *writer) recover() error {
	if err := w.lockDirectory(); err != nil {
		return err
	}
	return w.sealAbandoned()
}

// sealAbandoned seals the segments that a loss or a kill has left open, and removes those that
// never had a whole snapshot.
func (w *writer) sealAbandoned() error {
	for _, seg := range slices.Backward(slices.Clone(w.segments)) {
		var err error
		switch {
		case seg.tail == nil:
			if seg.logSize > 0 && seg.sealed() {
				err = w.removeLog(seg)
			}
		case seg.tail.complete == 0:
			err = w.remove(seg)
		default:
			err = w.seal(seg)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) seal(seg *segment) error {
	if _, err := os.Stat(seg.path + segmentSuffix); len(seg.chunks) > 0 && errors.Is(err, os.ErrNotExist) {
		return w.remove(seg)
	}
	a, err := w.openAppender(seg)
	if err == nil {
		err = a.seal(seg.ending, seg.detail)
	}
	if errors.Is(err, errNoRoom) {
		return w.remove(seg)
	}
	return err
}
