package rpki

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	roaA = "192.0.2.0/24 24 64500"
	roaB = "198.51.100.0/22 24 64501"
	roaC = "2001:db8::/32 48 64502"
)

// A rig runs a Source on a fake clock. The test plays the caches.
type rig struct {
	*testing.T
	source  *Source
	changes chan Change
	dials   map[string]chan net.Conn // a dial is refused unless the test waits for it
}

func quietLog() *logrus.Logger {
	log := logrus.New()
	log.SetOutput(io.Discard)
	return log
}

func start(t *testing.T, s *Source) {
	var running sync.WaitGroup
	running.Go(func() { s.Run(t.Context()) })
	t.Cleanup(running.Wait)
}

func withRig(t *testing.T, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, changes: make(chan Change, 100)}
		r.dials = map[string]chan net.Conn{"one": make(chan net.Conn), "two": make(chan net.Conn)}
		r.source = NewSource(quietLog(), func(c Change) { r.changes <- c })
		r.source.dial = func(_ context.Context, _, address string) (net.Conn, error) {
			ours, theirs := net.Pipe()
			select {
			case r.dials[address] <- theirs:
				return ours, nil
			case <-time.After(time.Millisecond):
				return nil, errors.New("connection refused")
			}
		}
		start(t, r.source)
		test(r)
	})
}

func (r *rig) useCaches(addresses ...string) {
	var cfg config.RPKI
	for _, address := range addresses {
		cfg.Caches = append(cfg.Caches, config.Cache{Address: address})
	}
	r.source.Configure(&cfg)
}

// expect requires exactly one change, to a table of these entries.
func (r *rig) expect(entries ...string) Change {
	r.Helper()
	synctest.Wait()
	if len(r.changes) != 1 {
		r.Fatalf("%d changes, want one; status %+v", len(r.changes), r.source.Status())
	}
	change := <-r.changes
	if want := vrps(entries...); !slices.Equal(change.Table.vrps, want) {
		r.Fatalf("the table is %v, want %v", change.Table.vrps, want)
	}
	return change
}

func (r *rig) expectNoChange() {
	r.Helper()
	synctest.Wait()
	if len(r.changes) > 0 {
		r.Fatalf("the table changed to %+v", (<-r.changes).Table)
	}
}

func (r *rig) expectDown(cause string, kept int) {
	r.Helper()
	synctest.Wait()
	if s := r.source.Status()[0]; s.Up || s.VRPs != kept || !strings.Contains(s.Error, cause) {
		r.Fatalf("status %+v, want down with %q and %d VRPs", s, cause, kept)
	}
}

func writeFile(t *testing.T, path string, text []byte) {
	t.Helper()
	if err := errors.Join(os.WriteFile(path+".new", text, 0o600), os.Rename(path+".new", path)); err != nil {
		t.Fatal(err)
	}
}

func TestFileIsFollowed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vrps")
	withRig(t, func(r *rig) {
		replace := func(text []byte) {
			writeFile(t, path, text)
			time.Sleep(3 * pollInterval)
		}
		cfg := &config.RPKI{Files: []string{path}}
		r.source.Configure(cfg)
		r.expectDown("no such file", 0)
		replace(exportJSON(vrps(roaA, roaB)))
		r.expect(roaA, roaB)

		replace(exportCSV(vrps(roaA, roaB)))
		r.expectNoChange()
		replace(exportJSON(vrps(roaA))[:40])
		r.expectDown("cut short", 2)
		time.Sleep(3 * time.Hour)
		r.expectNoChange()

		writeFile(t, path, exportJSON(vrps(roaA)))
		r.source.Configure(cfg) // no time passes
		change := r.expect(roaA)
		if !change.Covers(prefix("198.51.101.0/24")) || change.Covers(prefix("192.0.2.0/24")) {
			r.Error("the change covers other than what was removed")
		}

		r.source.Configure(nil)
		if change := <-r.changes; change.Table != nil || !change.Covers(prefix("10.0.0.0/8")) {
			r.Errorf("switching off gave %+v", change)
		}
	})
}

func TestCachesAreUnited(t *testing.T) {
	withRig(t, func(r *rig) {
		r.useCaches("one")
		r.load("one", roaA, roaB)
		r.expect(roaA, roaB)
		r.useCaches("one", "two")
		two := r.load("two", roaB, roaC)
		r.expect(roaA, roaB, roaC)
		two.update(2, withdraw(roaB))
		r.expectNoChange()
		r.useCaches("two")
		r.expect(roaC)
		two.update(3, announce(roaA))
		r.expect(roaA, roaC)
	})
}

func TestReplacedCacheServesUntilItsSuccessorLoads(t *testing.T) {
	withRig(t, func(r *rig) {
		r.useCaches("one")
		r.load("one", roaA)
		r.expect(roaA)
		r.useCaches("two")
		time.Sleep(time.Minute)
		r.expectNoChange()
		r.load("two", roaB)
		r.expect(roaB)

		r.useCaches("one")
		time.Sleep(testExpire)
		r.expect()
	})
}

// The VRPs of a replaced cache are needed even if another source has data. Without them,
// invalid routes would be accepted until the new cache has loaded.
func TestReplacedCacheServesBesideAFileUntilItsSuccessorHasBeenTried(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vrps")
	writeFile(t, path, exportJSON(vrps(roaC)))
	withRig(t, func(r *rig) {
		use := func(caches ...config.Cache) { r.source.Configure(&config.RPKI{Caches: caches, Files: []string{path}}) }
		use()
		r.expect(roaC)
		use(config.Cache{Address: "one"})
		r.load("one", roaA)
		r.expect(roaA, roaC)

		use(config.Cache{Address: "one", Refresh: time.Minute})
		r.expectNoChange()
		r.load("one", roaB)
		r.expect(roaB, roaC)

		use(config.Cache{Address: "two"})
		r.expectNoChange()
		time.Sleep(firstRetry / 2)
		r.expectDown("refused", 0)
		r.expect(roaC)
	})
}

func TestAFileThatCouldNotBeOpenedIsTriedAgainThoughUnchanged(t *testing.T) {
	dir := t.TempDir()
	path, aside := filepath.Join(dir, "vrps"), filepath.Join(dir, "aside")
	writeFile(t, aside, exportJSON(vrps(roaA)))
	f := newFeed(NewSource(quietLog(), nil), feedKey{file: path})
	w := fileWatcher{feed: f}
	if w.load(stat(aside)) {
		t.Errorf("it is done with a file that it has not read: %+v", f.status)
	}
	writeFile(t, path, []byte("nonsense"))
	if !w.load(stat(path)) {
		t.Error("a malformed file would be parsed again at every poll")
	}
}

func TestBusyReaderBlocksNothing(t *testing.T) {
	withRig(t, func(r *rig) {
		synctest.Wait()
		r.changes = make(chan Change)
		r.useCaches("one")
		one := r.load("one", roaA)
		synctest.Wait()
		one.update(2, announce(roaB))
		one.update(3, announce(roaC))
		r.useCaches("one")
		synctest.Wait()
		first, merged := <-r.changes, <-r.changes
		if first.Table.Len() != 1 || merged.Table.Len() != 3 || !merged.Covers(prefix("198.51.100.0/24")) {
			r.Errorf("got %v, then %v", first.Table.vrps, merged.Table.vrps)
		}
	})
}

func TestAnAwaitedCacheIsRetriedQuicklyAndItsPredecessorKept(t *testing.T) {
	const wait = 10 * time.Second
	path := filepath.Join(t.TempDir(), "vrps")
	writeFile(t, path, exportJSON(vrps(roaC)))
	withRig(t, func(r *rig) {
		use := func(caches ...config.Cache) {
			r.source.Configure(&config.RPKI{Caches: caches, Files: []string{path}, Wait: wait})
		}
		use(config.Cache{Address: "one"})
		r.expect(roaC)
		time.Sleep(8 * time.Second)
		if status := r.source.Status(); status[0].Reported || !status[1].Reported {
			r.Errorf("status %+v, want the file alone reported", status)
		}
		started := time.Now()
		r.load("one", roaA)
		r.expect(roaA, roaC)
		if took := time.Since(started); took > awaitedRetry || !r.source.Status()[0].Reported {
			r.Errorf("after %v the status is %+v", took, r.source.Status())
		}

		use(config.Cache{Address: "two"})
		time.Sleep(wait - time.Second)
		r.expectNoChange()
		time.Sleep(time.Second)
		r.expect(roaC)
	})
}
