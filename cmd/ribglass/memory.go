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
	debug.SetGCPercent(int(min(max(100*headroom/(live[0].Value.Uint64()+1), leastGCPercent), 300)))
	runtime.AddCleanup(new([64]byte), retuneCollector, struct{}{})
}
