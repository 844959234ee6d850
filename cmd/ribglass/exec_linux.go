package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// runningProgram names the file that this process runs, even after it has been replaced.
const runningProgram program = "/proc/self/exe"

// newHandoverFile returns a file that is in memory, and has no name.
func newHandoverFile() (*os.File, error) {
	fd, err := unix.MemfdCreate("handover", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("memfd_create", err)
	}
	return os.NewFile(uintptr(fd), "handover"), nil
}

// exec replaces this process with the program, which finds h in file. It returns only
// if it fails.
func (p program) exec(h *handover, file *os.File) error {
	text, err := json.Marshal(h)
	if err == nil {
		err = file.Truncate(0)
	}
	if err == nil {
		_, err = file.WriteAt(text, 0)
	}
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err == nil {
		_, err = unix.FcntlInt(file.Fd(), unix.F_SETFD, 0)
	}
	if err == nil {
		err = syscall.Exec(string(p), os.Args, append(os.Environ(), fmt.Sprintf("%s=%d", handoverVariable, file.Fd())))
	}
	return fmt.Errorf("cannot run %s: %w", p, err)
}
