// Package filecache lets a reload skip the files whose content has not changed. It remembers
// what was made of some files for as long as that value is in use, and no longer. It knows
// nothing of the formats.
package filecache

import (
	"crypto/sha256"
	"io"
	"os"
	"runtime"
	"slices"
	"sync"
	"weak"
)

// maxFileSize is above the limit of every reader, which then refuses the file at once.
const maxFileSize = 1 << 30

// A Cache holds values that are never changed. The zero Cache is empty, and safe for
// concurrent use.
type Cache[T any] struct {
	values sync.Map // from digest to weak.Pointer[T]
}

type digest [sha256.Size]byte

// Read returns the value for the files' present content, and calls parse if there is none.
// context is all else that the value depends on. A nil result is not kept. The value stays in
// the cache while the caller holds the very pointer.
func (c *Cache[T]) Read(context []byte, paths []string, parse func() *T) *T {
	key, before, readable := digestOf(context, paths)
	if known, found := c.values.Load(key); found && readable {
		if value := known.(weak.Pointer[T]).Value(); value != nil {
			return value
		}
	}
	value := parse()
	// A file that was written meanwhile may have given parse something else than was hashed.
	if value == nil || !readable || !slices.EqualFunc(paths, before, isUnchanged) {
		return value
	}
	pointer := weak.Make(value)
	c.values.Store(key, pointer)
	runtime.AddCleanup(value, func(key digest) { c.values.CompareAndDelete(key, pointer) }, key)
	return value
}

func digestOf(context []byte, paths []string) (key digest, versions []os.FileInfo, readable bool) {
	first := sha256.Sum256(context)
	parts := first[:]
	for _, path := range paths {
		info, err := os.Stat(path) // before opening, which would block on a pipe
		if err != nil || !info.Mode().IsRegular() || info.Size() > maxFileSize {
			return key, nil, false
		}
		parts, err = appendDigest(parts, path)
		if err != nil {
			return key, nil, false
		}
		versions = append(versions, info)
	}
	return sha256.Sum256(parts), versions, true
}

var buffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

func appendDigest(to []byte, path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	buffer := buffers.Get().(*[64 << 10]byte)
	defer buffers.Put(buffer)
	h := sha256.New()
	_, err = io.CopyBuffer(h, io.LimitReader(f, maxFileSize), buffer[:])
	return h.Sum(to), err
}

func isUnchanged(path string, was os.FileInfo) bool {
	now, err := os.Stat(path)
	return err == nil && os.SameFile(was, now) && was.Size() == now.Size() && was.ModTime().Equal(now.ModTime())
}
