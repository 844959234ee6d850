//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// clockTick is the unit of the CPU times in /proc.
const clockTick = 10 * time.Millisecond

// A process is a running server, with any children that it has.
type process struct {
	pid   int
	ended chan struct{}
}

// startProcess runs a server in dir, where its log goes too. Its end fails the trial.
func startProcess(words []string, dir string, fail context.CancelCauseFunc) (*process, error) {
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	command := exec.Command(words[0], words[1:]...)
	command.Dir, command.Stdout, command.Stderr = dir, log, log
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	if err := command.Start(); err != nil {
		return nil, err
	}
	p := &process{pid: command.Process.Pid, ended: make(chan struct{})}
	go func() {
		defer close(p.ended)
		_ = command.Wait()
		fail(fmt.Errorf("the server ended: %v", command.ProcessState))
	}()
	return p, nil
}

func (p *process) kill() {
	_ = syscall.Kill(-p.pid, syscall.SIGKILL)
	<-p.ended
}

type usage struct {
	cpu         time.Duration // user and system
	peakKiB     int           // the sum of each process's own peak of resident memory
	residentKiB int
	runnable    bool
}

// usage adds up the server's process group; see proc(5).
func (p *process) usage() (u usage) {
	const group, userTime, systemTime = 2, 11, 12
	dirs, _ := filepath.Glob("/proc/[0-9]*")
	for _, dir := range dirs {
		fields := statFields(dir)
		if len(fields) <= systemTime || fields[group] != strconv.Itoa(p.pid) {
			continue
		}
		u.cpu += time.Duration(leadingNumber(fields[userTime])+leadingNumber(fields[systemTime])) * clockTick
		u.peakKiB += leadingNumber(procValue(dir+"/status", "VmHWM"))
		u.residentKiB += leadingNumber(procValue(dir+"/status", "VmRSS"))
		threads, _ := filepath.Glob(dir + "/task/*")
		for _, thread := range threads {
			if fields := statFields(thread); len(fields) > 0 && fields[0] == "R" {
				u.runnable = true
			}
		}
	}
	return u
}

// statFields returns what follows the program's name, or nothing for a process that has gone.
func statFields(dir string) []string {
	stat, _ := os.ReadFile(dir + "/stat")
	return strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
}

// procValue reads one "key: value" line of a file in /proc.
func procValue(path, key string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func leadingNumber(text string) int {
	word, _, _ := strings.Cut(text, " ")
	n, _ := strconv.Atoi(word)
	return n
}

// idle waits until the server has stopped working, so that work it put off is counted too.
func (p *process) idle(ctx context.Context, quiet time.Duration) (usage, error) {
	for before := p.usage(); ; {
		if err := pause(ctx, quiet); err != nil {
			return usage{}, err
		}
		now := p.usage()
		if now.cpu-before.cpu <= clockTick && !now.runnable {
			return now, nil
		}
		before = now
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
