package store

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

var (
	errLocked = errors.New("another server uses the directory")
	errNoRoom = errors.New("max-size has no room for the present tables")
)

// lockDirectory keeps other servers out of the directory, and reads it.
func (w *writer) lockDirectory() error {
	if w.directory != nil {
		held, err := w.directory.Stat()
		if now, statErr := os.Stat(w.options.Directory); err == nil && statErr == nil && os.SameFile(held, now) {
			return nil
		}
		w.unlockDirectory() // somebody has removed or replaced it
	}
	if err := errors.Join(os.MkdirAll(filepath.Dir(w.options.Directory), 0o750), os.MkdirAll(w.options.Directory, 0o700)); err != nil {
		return err
	}
	directory, err := os.Open(w.options.Directory)
	if err != nil {
		return err
	}
	if err := syscall.Flock(int(directory.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		return errors.Join(errLocked, directory.Close())
	}
	names, err := directory.Readdirnames(0)
	if err != nil {
		return errors.Join(err, directory.Close())
	}
	segments := w.loadSegments(names)
	w.directory = directory
	w.update(func() { w.segments = segments })
	return nil
}

func (w *writer) unlockDirectory() {
	if w.directory != nil {
		_ = w.directory.Close() // it was only read
		w.directory = nil
	}
}

func (w *writer) loadSegments(names []string) (segments []*segment) {
	seen := map[string]bool{}
	for _, file := range names {
		suffix := filepath.Ext(file)
		name := strings.TrimSuffix(file, suffix)
		number, begun, ours := parseSegmentName(name)
		if !ours || suffix != segmentSuffix && suffix != logSuffix || seen[name] {
			continue
		}
		seen[name] = true
		seg := &segment{number: number, begun: begun, path: filepath.Join(w.options.Directory, name)}
		if seg.load(); seg.damage != nil {
			w.logDamage(seg.damage)
		}
		segments = append(segments, seg)
	}
	slices.SortFunc(segments, func(a, b *segment) int { return cmp.Compare(a.number, b.number) })
	return segments
}

func (s *Store) logDamage(d *damage) {
	s.options.Log.WithField("file", d.file).WithField("error", d.detail).Error("a file of the archive is damaged; the time that it covers cannot be shown")
}

func removeFile(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (w *writer) remove(seg *segment) error {
	if err := errors.Join(removeFile(seg.path+segmentSuffix), removeFile(seg.path+logSuffix)); err != nil {
		return err
	}
	w.update(func() { w.segments = slices.DeleteFunc(w.segments, func(other *segment) bool { return other == seg }) })
	return nil
}

// reserve deletes the oldest segments until some more bytes fit within max-size.
func (w *writer) reserve(bytes int) error {
	for {
		total := int64(bytes)
		for _, seg := range w.segments {
			total += seg.size + seg.logSize
		}
		switch {
		case total <= w.limits.Load().MaxSize:
			return nil
		case len(w.segments) == 0 || w.segments[0].tail != nil:
			return errNoRoom
		}
		if err := w.remove(w.segments[0]); err != nil {
			return err
		}
	}
}

// expire deletes the segments that are not needed for keep. It counts the time that has been
// recorded since, and not the clock's, as a wrong clock must not empty the archive.
func (w *writer) expire() error {
	var recorded time.Duration
	for i := len(w.segments) - 1; i > 0; i-- {
		if recorded += w.segments[i].duration(); recorded >= w.limits.Load().Keep && w.segments[0].tail == nil {
			return w.remove(w.segments[0])
		}
	}
	return nil
}
