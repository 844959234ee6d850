package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Between collections, the heap may grow by headroom bytes or by minGCPercent, whichever is more.
const (
	headroom     = 12 << 20
	minGCPercent = 5
)

// Each collection scans every stack, and frees little while the tables first fill. So a
// server with many sessions lets its heap grow up to initialHeap before it collects, and
// gives it more headroom afterwards.
const (
	headroomPerGoroutine = 16 << 10
	heapPerGoroutine     = 192 << 10
	initialHeap          = 36 << 20
)

// tuneGC keeps the heap close to the size of the live data, unless GOGC is set. The tables
// hold no pointers, so a collection costs little even if they are large.
func tuneGC() {
	if os.Getenv("GOGC") == "" {
		retuneGC(struct{}{})
	}
}

// retuneGC runs again after every collection.
func retuneGC(struct{}) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(int64(live[0].Value.Uint64()), runtime.NumGoroutine()))
	runtime.AddCleanup(new([64]byte), retuneGC, struct{}{})
}

func gcPercent(live int64, goroutines int) int {
	// The runtime never aims below this, times the percentage.
	const smallestHeap = 4 << 20
	room := max(headroom, int64(goroutines)*headroomPerGoroutine, min(int64(goroutines)*heapPerGoroutine, initialHeap)-live)
	return int(max(100*room/max(live, smallestHeap), minGCPercent))
}
