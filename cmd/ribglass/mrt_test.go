package main

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestADumpFollowsTheUmask(t *testing.T) {
	path := filepath.Join(t.TempDir(), "loc-rib.mrt")
	defer syscall.Umask(syscall.Umask(0))
	for umask, want := range map[int]fs.FileMode{0o022: 0o644, 0o077: 0o600} {
		syscall.Umask(umask)
		if err := writeDump(path, func(io.Writer) error { return nil }); err != nil {
			t.Fatal(err)
		}
		info, err := os.Stat(path)
		if err != nil {
			t.Fatal(err)
		}
		if info.Mode() != want {
			t.Errorf("under umask %03o the mode is %v, want %v", umask, info.Mode(), want)
		}
	}
}
