package main

import (
	"bytes"
	"os"
	"runtime/debug"
	"sync"

	"golang.org/x/sys/unix"
)

// preferHugePages asks for huge pages, on kernels that give them only on request. That
// saves page faults and TLB misses, about a quarter of the CPU time for loading routes. Go
// has no option for it. So this grows the heap's address range without touching it, marks
// the range, and frees it for the tables to use.
var preferHugePages = sync.OnceFunc(func() {
	// Allocate in pieces, because the runtime zeroes a whole allocation if it overlaps
	// used memory.
	const piece, most = 8 << 20, 1 << 30
	var (
		machine            unix.Sysinfo_t
		addressSpace, data unix.Rlimit
	)
	mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	overcommit, _ := os.ReadFile("/proc/sys/vm/overcommit_memory")
	if !bytes.Contains(mode, []byte("[madvise]")) || bytes.HasPrefix(overcommit, []byte("2")) || unix.Sysinfo(&machine) != nil ||
		unix.Getrlimit(unix.RLIMIT_AS, &addressSpace) != nil || addressSpace.Cur != unix.RLIM_INFINITY ||
		unix.Getrlimit(unix.RLIMIT_DATA, &data) != nil || data.Cur != unix.RLIM_INFINITY {
		return
	}
	percent := debug.SetGCPercent(-1)
	pieces := make([][]byte, min(most, uint64(machine.Totalram)*uint64(machine.Unit)/4)/piece) //nolint:unconvert // narrower on 32 bits
	for i := range pieces {
		pieces[i] = make([]byte, piece)
		_ = unix.Madvise(pieces[i], unix.MADV_HUGEPAGE) // only advice
	}
	debug.FreeOSMemory()
	debug.SetGCPercent(percent)
})
