package rpki

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"
)

// pollInterval is how often a file is looked at. Polling sees renames, swapped
// symbolic links and network file systems alike.
const pollInterval = time.Second

// watchFile keeps a feed in step with its file. A changed file is read once it
// has stood still for one interval, in case it is being written in place.
func watchFile(ctx context.Context, f *feed) {
	path := f.key.file
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	seen := stat(path)
	read := loadFile(f, seen)
	for {
		select {
		case <-ctx.Done():
			return
		case <-f.reread:
			seen = stat(path)
			read = loadFile(f, seen)
		case <-ticker.C:
			if now := stat(path); !sameVersion(now, seen) {
				seen, read = now, false
			} else if !read {
				read = loadFile(f, seen)
			}
		}
	}
}

// loadFile delivers the file or its error, and reports false if it must be
// read again: it changed on the way, or the system would not let us read it. A
// new owner or a free descriptor mends that with no change that stat would show.
func loadFile(f *feed, before os.FileInfo) bool {
	set, err := readFile(f.key.file)
	switch {
	case err != nil:
		f.fail(err)
		return !errors.As(err, new(*fs.PathError))
	case before == nil || !sameVersion(before, stat(f.key.file)):
		return false
	}
	f.deliver(set, CacheStatus{Updated: before.ModTime()})
	return true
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
