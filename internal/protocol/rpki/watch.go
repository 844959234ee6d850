package rpki

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"
)

// pollInterval is how often a file and the expiries of its VRPs are checked. Polling works
// with renames, replaced symbolic links, network file systems and clock steps.
const pollInterval = time.Second

// expiryLogInterval spaces the log lines of a file whose VRPs expire one after another.
const expiryLogInterval = time.Minute

// A fileWatcher keeps a feed synchronized with its file.
type fileWatcher struct {
	feed         *feed
	current      fileContent // the last good content
	expired      int         // how many of its VRPs have expired
	expiredPairs int         // the same for the providers in its ASPA records

	logged        int // the count of expired VRPs that was last logged
	loggedAt      time.Time
	aspasLoggedAt time.Time
}

// run reads a changed file once it has not changed for one interval, because it may still
// be being written.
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

// load passes the file's VRPs, or its error, to the feed. It returns false if the file
// must be read again: either it changed while it was read, or it could not be opened. A
// new owner or a free descriptor can fix the latter without a change that stat shows.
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
	w.current, w.expired = content, len(content.vrps)-len(set.vrps)
	w.expiredPairs, w.aspasLoggedAt = content.aspas.countExpired(now), time.Time{}
	w.logged, w.loggedAt = 0, time.Time{}
	f.deliver(set, CacheStatus{Updated: before.ModTime(), Expired: w.expired})
	w.logExpired(now)
	w.logUnusedASPAs(now)
	return true
}

// expire removes the records that have expired, even if the file cannot be read now.
func (w *fileWatcher) expire(now time.Time) {
	count, pairs := w.current.countExpired(now), w.current.aspas.countExpired(now)
	if count != w.expired || pairs != w.expiredPairs {
		w.feed.dropExpired(w.current.unexpired(now), count)
	}
	more := pairs > w.expiredPairs
	w.expired, w.expiredPairs = count, pairs
	w.logExpired(now)
	if more {
		w.logUnusedASPAs(now)
	}
}

func (w *fileWatcher) logUnusedASPAs(now time.Time) {
	if w.expiredPairs < len(w.current.aspas.pairs) && now.Sub(w.aspasLoggedAt) < expiryLogInterval {
		return
	}
	if text := w.current.aspas.warning(now); text != "" {
		w.aspasLoggedAt = now
		w.feed.log.Error(text)
	}
}

func (w *fileWatcher) logExpired(now time.Time) {
	if w.expired <= w.logged || w.expired < len(w.current.vrps) && now.Sub(w.loggedAt) < expiryLogInterval {
		return
	}
	w.logged, w.loggedAt = w.expired, now
	w.feed.log.WithField("expired", w.expired).Error(w.current.describeExpired(w.expired))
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
