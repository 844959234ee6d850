package filecache

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

type fixture struct {
	t      *testing.T
	cache  Cache[string]
	path   string
	parses int
}

func newFixture(t *testing.T) *fixture {
	return &fixture{t: t, path: filepath.Join(t.TempDir(), "set")}
}

// write always gives the file the same time, as some tools that copy files do.
func (f *fixture) write(text string) {
	f.t.Helper()
	if err := os.WriteFile(f.path, []byte(text), 0o600); err != nil {
		f.t.Fatal(err)
	}
	if err := os.Chtimes(f.path, time.Time{}, time.Unix(1e9, 0)); err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) parse() *string {
	f.parses++
	text, err := os.ReadFile(f.path)
	if err != nil {
		return nil
	}
	return new(string(text))
}

func (f *fixture) read(context string) *string {
	return f.cache.Read([]byte(context), []string{f.path}, f.parse)
}

func TestContentDecides(t *testing.T) {
	f := newFixture(t)
	f.write("one")
	first := f.read("")
	f.write("one")
	if f.read("") != first || f.parses != 1 {
		t.Errorf("the same content was parsed %d times", f.parses)
	}
	if f.read("other") == first {
		t.Error("another context got the same value")
	}
	f.write("two")
	if got := *f.read(""); got != "two" {
		t.Errorf("new content of the same size and time reads as %q", got)
	}
	if err := os.Remove(f.path); err != nil {
		t.Fatal(err)
	}
	if got := f.read(""); got != nil {
		t.Errorf("a missing file reads as %q", *got)
	}
	runtime.KeepAlive(first)
}

func TestAHalfWrittenFileIsNotKept(t *testing.T) {
	f := newFixture(t)
	f.write("whole")
	half := f.cache.Read(nil, []string{f.path}, func() *string {
		f.write("who")
		return f.parse()
	})
	f.write("whole")
	if got := *f.read(""); got != "whole" {
		t.Errorf("the whole file reads as %q", got)
	}
	runtime.KeepAlive(half)
}

func TestAnUnusedValueIsFreed(t *testing.T) {
	f := newFixture(t)
	f.write("one")
	f.read("")
	runtime.GC()
	if f.read(""); f.parses != 2 {
		t.Errorf("%d parses, want 2", f.parses)
	}
}
