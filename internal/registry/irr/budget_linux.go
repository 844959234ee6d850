package irr

import (
	"os"

	"golang.org/x/sys/unix"
)

const canLimit = true

// impose ignores errors: the process may have ended, or have lower limits already.
func (b budget) impose(p *os.Process) {
	_ = unix.Prlimit(p.Pid, unix.RLIMIT_CORE, &unix.Rlimit{}, nil)
	_ = unix.Prlimit(p.Pid, unix.RLIMIT_AS, &unix.Rlimit{Cur: b.memory, Max: b.memory}, nil)
	_ = unix.Prlimit(p.Pid, unix.RLIMIT_CPU, &unix.Rlimit{Cur: b.cpuSeconds, Max: b.cpuSeconds}, nil)
}
