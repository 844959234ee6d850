package rpki

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"
)

// pollInterval is how often a file is looked at, and its VRPs' expiries with it. Polling
// sees renames, swapped symbolic links, network file systems and a stepped clock alike.
const pollInterval = time.Second

// expiryLogInterval spaces the log lines of a file whose VRPs expire one after another.
const expiryLogInterval = time.Minute

// A fileWatcher keeps a feed in step with its file.
type fileWatcher struct {
	feed    *feed
	held    export // the last good content
	expired int    // how many of its VRPs are out of force

	logged   int // the count of expired VRPs that the log has last been told
	loggedAt time.Time
}

// run reads a changed file once it has stood still for one interval, in case it is being
// written in place.
func (w *fileWatcher) run(ctx context.Context) {
	path := w.feed.key.file
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	seen := stat(path)
	read := w.load(seen)
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.feed.reread:
			seen = stat(path)
			read = w.load(seen)
		case <-ticker.C:
			if now := stat(path); !sameVersion(now, seen) {
				seen, read = now, false
			} else if !read {
				read = w.load(seen)
			}
			w.expire(time.Now())
		}
	}
}

// load delivers the file or its error, and reports false if it must be
// read again: it changed on the way, or the system would not let us read it. A
// new owner or a free descriptor mends that with no change that stat would show.
func (w *fileWatcher) load(before os.FileInfo) bool {
	f := w.feed
	content, err := readConfigured(f.key.file, f.key.ignoreExpires)
	switch {
	case err != nil:
		f.fail(err)
		return !errors.As(err, new(*fs.PathError))
	case before == nil || !sameVersion(before, stat(f.key.file)):
		return false
	}
	if content.unreadable != nil {
		f.log.Warn(content.describeUnreadable())
	}
	now := time.Now()
	set := content.unexpired(now)
	w.held, w.expired = content, len(content.vrps)-len(set)
	w.logged, w.loggedAt = 0, time.Time{}
	f.deliver(set, CacheStatus{Updated: before.ModTime(), Expired: w.expired})
	w.logExpired(now)
	return true
}

// expire takes VRPs out of force as their time comes, even if the file cannot be read now.
func (w *fileWatcher) expire(now time.Time) {
	if count := w.held.countExpired(now); count != w.expired {
		w.expired = count
		w.feed.narrow(w.held.unexpired(now), count)
	}
	w.logExpired(now)
}

func (w *fileWatcher) logExpired(now time.Time) {
	if w.expired <= w.logged || w.expired < len(w.held.vrps) && now.Sub(w.loggedAt) < expiryLogInterval {
		return
	}
	w.logged, w.loggedAt = w.expired, now
	w.feed.log.WithField("expired", w.expired).Error(w.held.describeExpired(w.expired))
}

// stat returns nil for a file that is missing; reading it reports why.
func stat(path string) os.FileInfo {
	info, _ := os.Stat(path)
	return info
}

func sameVersion(a, b os.FileInfo) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
}
