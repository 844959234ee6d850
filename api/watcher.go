package api

import (
	"cmp"
	"context"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/speaker"
)

// A watcher follows views by decoding the BMP stream that a station would get. So it has
// the same guarantees as a station: it is exact, in order, and does not slow routing.
type watcher struct {
	options      speaker.WatchOptions
	skipSnapshot route.Views

	onPeer   func(header collector.Header, up bool) error // may be nil
	onUpdate func(*collector.Monitoring, route.Update) error
	onIdle   func() error // before waiting for more
}

// snapshotPart is one view of one peer, in one family.
type snapshotPart struct {
	peer   netip.Addr
	view   route.View
	family route.Family
}

func (w watcher) run(ctx context.Context, sp *speaker.Speaker) error {
	ctx, cancel := context.WithCancel(ctx)
	reader, writer := io.Pipe()
	var producer sync.WaitGroup
	defer producer.Wait()
	defer reader.Close()
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = writer.CloseWithError(ctx.Err()) })()

	start := time.Now().Truncate(time.Microsecond)
	producer.Go(func() {
		err := sp.Watch(ctx, w.options, writer)
		_ = writer.CloseWithError(cmp.Or(ctx.Err(), err, speaker.ErrStopped))
	})
	decoder := collector.NewDecoder(idleReader{reader, w.onIdle})
	inSnapshot := map[snapshotPart]bool{}
	seen := map[netip.Addr]bool{}
	for {
		event, err := decoder.Next()
		switch e := event.(type) {
		case *collector.Violation:
			err = e
		case *collector.PeerUp:
			// The routes of a session that began later are all changes.
			first := !seen[e.Address] && (e.Type == collector.LocRIBPeer || e.Time.Before(start))
			seen[e.Address] = true
			for view := range w.skipSnapshot.All() {
				for family := range e.Families.All() {
					inSnapshot[snapshotPart{e.Address, view, family}] = first
				}
			}
			if w.onPeer != nil && (!first || w.skipSnapshot == 0) {
				err = w.onPeer(e.Header, true)
			}
		case *collector.PeerDown:
			if w.onPeer != nil {
				err = w.onPeer(e.Header, false)
			}
		case *collector.Monitoring:
			for _, update := range e.Updates {
				part := snapshotPart{e.Address, e.View, update.Family}
				if update.Kind == route.EndOfRIB {
					delete(inSnapshot, part)
				}
				skip := inSnapshot[part] && update.Kind == route.Announce && e.Time.Before(start)
				if err == nil && !skip {
					err = w.onUpdate(e, update)
				}
			}
		}
		if err != nil {
			return err
		}
	}
}

// idleReader calls idle before each read, so that a watcher can send what it has
// collected. Batches then grow under load, and no timer delays a single change.
type idleReader struct {
	io.Reader
	idle func() error
}

func (r idleReader) Read(p []byte) (int, error) {
	if err := r.idle(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}
