package rpki

import (
	"context"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
)

// A Source keeps the union of its caches and files, and reports each change to it.
type Source struct {
	log      logrus.FieldLogger
	onChange func(Change)
	dial     dialFunc
	wake     chan struct{} // Run has work; changes made while onChange is busy merge into one

	mu      sync.Mutex
	feeds   []*feed
	retired []retiredSet
}

// A retiredSet comes from a feed that a reload replaced. It stays in use until it expires
// or is superseded (RFC 8210 §10). It is superseded when at least one configured feed has
// data, and every other has data too or has failed until the end of its wait.
type retiredSet struct {
	payload
	expires time.Time
}

// NewSource returns a Source with nothing configured. Run calls onChange, one
// call at a time: first when a cache or file has loaded, then whenever the
// union differs, and with a nil Table when no source is configured any more.
func NewSource(log logrus.FieldLogger, onChange func(Change)) *Source {
	return &Source{log: log, onChange: onChange, dial: new(net.Dialer).DialContext, wake: make(chan struct{}, 1)}
}

// Configure sets the caches and files; nil means none. Unchanged caches keep
// their sessions, and files are read again. It does not wait for any of that.
func (s *Source) Configure(cfg *config.RPKI) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.feeds
	s.feeds = nil
	for _, key := range feedKeys(cfg) {
		if i := slices.IndexFunc(old, func(f *feed) bool { return f.key == key }); i >= 0 {
			if old[i].stop != nil {
				signal(old[i].reread)
			}
			s.feeds = append(s.feeds, old[i])
			old = slices.Delete(old, i, i+1)
		} else {
			f := newFeed(s, key)
			if !cfg.WaitForFirst {
				f.awaitedUntil = time.Now().Add(cfg.Wait)
			}
			s.feeds = append(s.feeds, f)
		}
	}
	for _, f := range old {
		s.retire(f)
	}
	signal(s.wake)
}

func feedKeys(cfg *config.RPKI) []feedKey {
	if cfg == nil {
		return nil
	}
	var keys []feedKey
	for _, cache := range cfg.Caches {
		keys = append(keys, feedKey{cache: cache})
	}
	for _, path := range cfg.Files {
		keys = append(keys, feedKey{file: path, ignoreExpires: cfg.IgnoreExpires})
	}
	return keys
}

func (s *Source) retire(f *feed) {
	if f.stop != nil {
		f.stop()
	}
	if f.loaded {
		expires := f.status.Expires
		if expires.IsZero() {
			expires = time.Now().Add(defaultTimers.expire)
		}
		s.retired = append(s.retired, retiredSet{f.payload, expires})
	}
}

// Status describes each cache and then each file, in the configuration's order.
func (s *Source) Status() []CacheStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	list := make([]CacheStatus, len(s.feeds))
	for i, f := range s.feeds {
		list[i] = f.status
	}
	return list
}

// Run follows the sources until ctx ends, and returns when all its goroutines have. Call it once.
func (s *Source) Run(ctx context.Context) {
	var (
		workers sync.WaitGroup
		table   *Table
	)
	defer workers.Wait()
	for ctx.Err() == nil {
		s.startFeeds(ctx, &workers)
		now := s.gather(time.Now())
		for _, log := range now.expired {
			log.Error("VRPs expired: the cache has not answered in time")
		}
		table = s.publish(table, now)
		s.markReported(now.loaded)
		var expiry <-chan time.Time
		if !now.until.IsZero() {
			expiry = time.After(time.Until(now.until))
		}
		select {
		case <-ctx.Done():
		case <-s.wake:
		case <-expiry:
		}
	}
}

func (s *Source) startFeeds(ctx context.Context, workers *sync.WaitGroup) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.feeds {
		if f.stop == nil {
			feedCtx, stop := context.WithCancel(ctx)
			f.stop = stop
			workers.Go(func() { f.run(feedCtx) })
		}
	}
}

func (s *Source) markReported(feeds []*feed) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range feeds {
		f.status.Reported = true
	}
}

// activeSets holds the payloads that are in use at one moment.
type activeSets struct {
	configured bool
	loaded     []*feed
	sets       []payload
	until      time.Time // when the first of them expires, or a wait for a feed ends; zero: never
	// expired holds the loggers of the caches that have just expired. They are used after
	// the lock is released, because the table's goroutine takes that lock for Status.
	expired []logrus.FieldLogger
}

func (n *activeSets) add(set payload, expires time.Time) {
	n.sets = append(n.sets, set)
	n.reviewAt(expires)
}

func (n *activeSets) reviewAt(t time.Time) {
	if !t.IsZero() && (n.until.IsZero() || t.Before(n.until)) {
		n.until = t
	}
}

// gather drops what has expired and returns the rest. Expiry is handled here so that it is
// on time even if a cache's connection is blocked.
func (s *Source) gather(now time.Time) activeSets {
	s.mu.Lock()
	defer s.mu.Unlock()
	n, allTried := activeSets{configured: len(s.feeds) > 0}, true
	for _, f := range s.feeds {
		if !f.status.Expires.IsZero() && !now.Before(f.status.Expires) {
			n.expired = append(n.expired, f.log.WithField("vrps", len(f.vrps)))
			f.clear()
		}
		if f.loaded {
			n.loaded = append(n.loaded, f)
			n.add(f.payload, f.status.Expires)
		}
		if f.awaited(now) {
			n.reviewAt(f.awaitedUntil)
		}
		allTried = allTried && f.tried() && !f.awaited(now)
	}
	superseded := !n.configured || allTried && len(n.sets) > 0
	s.retired = slices.DeleteFunc(s.retired, func(r retiredSet) bool { return superseded || !now.Before(r.expires) })
	for _, r := range s.retired {
		n.add(r.payload, r.expires)
	}
	return n
}

// publish reports how now differs from table, and returns the current table.
func (s *Source) publish(table *Table, now activeSets) *Table {
	if table == nil && len(now.sets) == 0 {
		return nil
	}
	var change Change
	if now.configured {
		var all payload
		for _, set := range now.sets {
			all = all.unite(set)
		}
		var changed bool
		change, changed = changeTo(table, all)
		if !changed {
			return table
		}
	}
	s.onChange(change)
	return change.Table
}
