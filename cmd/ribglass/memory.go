package main

import (
	"os"
	"runtime/debug"
)

// collectSooner keeps the heap close to what is live, unless GOGC says otherwise. The
// tables hold no pointers, so a collection costs little however large they are.
func collectSooner() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(20)
	}
}
