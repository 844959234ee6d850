package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/ribglass/ribglass/speaker"
)

// Between collections, the heap may grow by headroom bytes or by minGCPercent, whichever is more.
const (
	headroom     = 12 << 20
	minGCPercent = 5
)

// A collection scans the stacks and the rules of every peer, and frees little while the tables
// first fill. So a server with many peers lets its tables grow up to initialTables before it
// collects, and has more headroom afterwards.
const (
	headroomPerPeer = 36 << 10
	tablesPerPeer   = 384 << 10
	initialTables   = 36 << 20
)

// setGCPercent keeps the heap close to the size of the live data, unless GOGC is set. The tables
// hold no pointers, so a collection costs little even if they are large.
func setGCPercent(live, tables int64, peers int) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent(live, tables, peers))
	}
}

// tuneGC calls setGCPercent after every collection, until ctx ends.
func tuneGC(ctx context.Context, s *speaker.Speaker) {
	var withoutRoutes int64 // the configuration and the VRPs
	for {
		collected := make(chan struct{})
		runtime.AddCleanup(new([64]byte), func(c chan struct{}) { close(c) }, collected)
		live := liveHeap()
		status, err := s.Status(ctx)
		if err != nil {
			return
		}
		if status.Paths.Total() == 0 {
			withoutRoutes = live
		}
		setGCPercent(live, max(live-withoutRoutes, 0), len(s.Config().Peers))
		select {
		case <-collected:
		case <-ctx.Done():
			return
		}
	}
}

func liveHeap() int64 {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	return int64(live[0].Value.Uint64())
}

func gcPercent(live, tables int64, peers int) int {
	// The runtime never aims below this, times the percentage.
	const smallestHeap = 4 << 20
	room := max(headroom, int64(peers)*headroomPerPeer, min(int64(peers)*tablesPerPeer, initialTables)-tables)
	return int(max(100*room/max(live, smallestHeap), minGCPercent))
}
