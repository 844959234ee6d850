package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The heap may grow by this much between collections, or by this share if that is more.
const (
	headroom       = 12 << 20
	leastGCPercent = 5
)

// Each collection scans every stack, and frees little while the tables first fill. So
// a server with many sessions lets its heap reach a modest size before it collects.
const (
	heapPerGoroutine = 128 << 10
	modestHeap       = 36 << 20
)

// collectSooner keeps the heap close to what is live, unless GOGC says otherwise. The
// tables hold no pointers, so a collection costs little however large they are.
func collectSooner() {
	if os.Getenv("GOGC") == "" {
		retuneCollector(struct{}{})
	}
}

// retuneCollector runs again after every collection.
func retuneCollector(struct{}) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(int64(live[0].Value.Uint64()), runtime.NumGoroutine()))
	runtime.AddCleanup(new([64]byte), retuneCollector, struct{}{})
}

func gcPercent(live int64, goroutines int) int {
	// The runtime never aims below this, times the percentage.
	const smallestHeap = 4 << 20
	room := max(headroom, min(int64(goroutines)*heapPerGoroutine, modestHeap)-live)
	return int(max(100*room/max(live, smallestHeap), leastGCPercent))
}
