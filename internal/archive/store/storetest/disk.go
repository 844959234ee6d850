// Package storetest gives tests a disk for the archive that can fill up or stall.
package storetest

import (
	"io"
	"sync"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/archive/store"
)

// A Disk writes real files, and does not wait for them to be synced. The zero value is well.
type Disk struct {
	mu      sync.Mutex
	limited bool
	room    int
	stalled chan struct{} // nil unless writes wait
}

// Options returns those of a store on the disk, with ample limits and no log.
func (d *Disk) Options(directory string) store.Options {
	log := logrus.New()
	log.SetOutput(io.Discard)
	return store.Options{Directory: directory, Limits: store.Limits{Keep: 1000 * time.Hour, MaxSize: 1 << 40}, Log: log, OpenFile: d.open}
}

// SetFull has every change to a file fail, or not. For the files, that is also what a kill does.
func (d *Disk) SetFull(full bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.limited, d.room = full, 0
}

// FillAfter has the disk take so many more bytes, even in the middle of a write.
func (d *Disk) FillAfter(bytes int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.limited, d.room = true, bytes
}

// Stall has writes wait until resume is called.
func (d *Disk) Stall() (resume func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	stalled := make(chan struct{})
	d.stalled = stalled
	return func() { close(stalled) }
}

// take returns how many of some bytes may be written, and fails if that fills the disk.
func (d *Disk) take(bytes int) (int, error) {
	d.mu.Lock()
	stalled := d.stalled
	d.mu.Unlock()
	if stalled != nil {
		<-stalled
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.limited {
		return bytes, nil
	}
	bytes = min(bytes, d.room)
	if d.room -= bytes; d.room == 0 {
		return bytes, syscall.ENOSPC
	}
	return bytes, nil
}

func (d *Disk) open(path string) (store.File, error) {
	if _, err := d.take(0); err != nil {
		return nil, err
	}
	opened, err := store.OpenFile(path)
	return file{opened, d}, err
}

type file struct {
	store.File
	disk *Disk
}

func (f file) Write(data []byte) (int, error) {
	n, full := f.disk.take(len(data))
	if n, err := f.File.Write(data[:n]); err != nil {
		return n, err
	}
	return n, full
}

func (f file) Truncate(size int64) error {
	if _, err := f.disk.take(0); err != nil {
		return err
	}
	return f.File.Truncate(size)
}

func (file) Sync() error { return nil }
