package rpki

import (
	"context"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/route"
)

// CacheStatus describes one RTR cache or VRP file.
type CacheStatus struct {
	Address string // host:port, or the file's path
	File    bool

	// Up says that the last query or read succeeded, and that a cache is still connected.
	// Its VRPs may stay in use while Up is false.
	Up    bool
	Error string // why it is not up; empty until the first attempt ends
	// Reported says that the source has loaded VRPs, and that onChange has been called
	// with the result. It stays true.
	Reported bool

	VRPs     int       // in use from this source
	IPv6VRPs int       // how many of those are IPv6
	Expired  int       // VRPs of a file that are not in use, because they have expired
	ASPAs    int       // customer ASes that have an ASPA record in use from this source
	Updated  time.Time // the last End of Data, or the file's modification time
	Expires  time.Time // zero for a file

	Version uint8 // of RTR
	Session uint16
	Serial  uint32
}

// A feedKey holds a feed's settings: a reload keeps the feeds whose keys stay.
type feedKey struct {
	cache         config.Cache
	file          string
	ignoreExpires bool // of a file
}

// A feed is the contribution of one cache or file to a Source.
type feed struct {
	source *Source
	key    feedKey
	log    logrus.FieldLogger
	reread chan struct{}
	// awaitedUntil is the end of the wait for the feed's first VRPs.
	awaitedUntil time.Time

	// Guarded by source.mu.
	stop   context.CancelFunc // nil until it is started
	status CacheStatus
	loaded bool // the payload is in use, even if it is empty
	payload
}

func newFeed(s *Source, key feedKey) *feed {
	f := &feed{source: s, key: key, reread: make(chan struct{}, 1)}
	f.status = CacheStatus{Address: key.cache.Address + key.file, File: key.file != ""}
	f.log = s.log.WithField("rpki", f.status.Address)
	return f
}

func (f *feed) run(ctx context.Context) {
	if f.key.file != "" {
		watcher := fileWatcher{feed: f}
		watcher.run(ctx)
		return
	}
	client := cacheClient{feed: f, settings: f.key.cache, dial: f.source.dial}
	client.run(ctx)
}

// hold puts a payload in use. The caller holds source.mu.
func (f *feed) hold(p payload) {
	f.payload = p
	f.status.VRPs, f.status.IPv6VRPs, f.status.ASPAs = len(p.vrps), len(ofFamily(p.vrps, route.IPv6)), aspa.CountRecords(p.aspas)
}

// deliver replaces the feed's payload by a whole new one.
func (f *feed) deliver(p payload, status CacheStatus) {
	f.source.mu.Lock()
	status.Address, status.File, status.Up = f.status.Address, f.status.File, true
	status.Reported = f.status.Reported
	wasUp := f.status.Up
	f.status, f.loaded = status, true
	f.hold(p)
	f.source.mu.Unlock()
	if !wasUp {
		f.log.WithFields(logrus.Fields{"vrps": len(p.vrps), "aspas": aspa.CountRecords(p.aspas)}).Info("VRPs loaded")
	}
	signal(f.source.wake)
}

// dropExpired replaces a file's payload by what has not expired. It does not change Up.
func (f *feed) dropExpired(p payload, expired int) {
	f.source.mu.Lock()
	f.hold(p)
	f.status.Expired = expired
	f.source.mu.Unlock()
	signal(f.source.wake)
}

// fail records an error. The VRPs stay in use.
func (f *feed) fail(err error) {
	f.source.mu.Lock()
	repeated, kept := f.status.Error == err.Error(), f.status.VRPs
	f.status.Up, f.status.Error = false, err.Error()
	f.source.mu.Unlock()
	if !repeated {
		f.log.WithError(err).WithField("vrps_kept", kept).Warn("cannot refresh VRPs")
		signal(f.source.wake) // a retired set may have been waiting for this attempt
	}
}

// tried reports whether the first attempt has ended. The caller holds source.mu.
func (f *feed) tried() bool { return f.status.Up || f.status.Error != "" }

// awaited reports whether the feed's first VRPs are still waited for. The caller holds source.mu.
func (f *feed) awaited(now time.Time) bool {
	return f.status.Updated.IsZero() && now.Before(f.awaitedUntil)
}

func (f *feed) awaitedNow() bool {
	f.source.mu.Lock()
	defer f.source.mu.Unlock()
	return f.awaited(time.Now())
}

func (f *feed) flush() {
	f.source.mu.Lock()
	f.clear()
	f.source.mu.Unlock()
	signal(f.source.wake)
}

// clear removes the feed's payload. The caller holds source.mu.
func (f *feed) clear() {
	f.loaded, f.status.Expires = false, time.Time{}
	f.hold(payload{})
}

// signal wakes the reader of c, unless that is pending already.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
