package revision

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

const (
	partialName  = "partial"
	maxHeaderLen = 64 << 10
)

var errLocked = errors.New("another ribglass is using it")

// directory is where revisions' files are. They hold passwords, so only their
// owner may read them.
type directory struct {
	path   string
	handle *os.File // holds the lock; nil while the directory cannot be made
}

// lock creates and locks the directory, unless it has done so already.
func (d *directory) lock() error {
	if d.handle != nil {
		held, err := d.handle.Stat()
		if now, statErr := os.Stat(d.path); err == nil && statErr == nil && os.SameFile(held, now) {
			return nil
		}
		d.unlock() // another program removed or replaced it
	}
	parent := filepath.Dir(d.path)
	if err := os.MkdirAll(parent, 0o750); err != nil {
		return err
	}
	if err := os.Mkdir(d.path, 0o700); err == nil {
		if err := errors.Join(syncDirectory(parent), syncDirectory(filepath.Dir(parent))); err != nil && !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	handle, err := os.Open(d.path)
	if err != nil {
		return err
	}
	if err := syscall.Flock(int(handle.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		_ = handle.Close()
		return errLocked
	}
	d.handle = handle
	return nil
}

func (d *directory) unlock() {
	if d.handle != nil {
		_ = d.handle.Close()
		d.handle = nil
	}
}

func syncDirectory(path string) error {
	handle, err := os.Open(path)
	if err != nil {
		return err
	}
	defer handle.Close()
	return handle.Sync()
}

func (d *directory) file(number uint32) string {
	return filepath.Join(d.path, fmt.Sprintf("%08d.yaml", number))
}

// numbers lists the revisions that have a file, oldest first.
func (d *directory) numbers() ([]uint32, error) {
	files, err := os.ReadDir(d.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var numbers []uint32
	for _, file := range files {
		n, err := strconv.ParseUint(strings.TrimSuffix(file.Name(), ".yaml"), 10, 32)
		if err == nil && filepath.Base(d.file(uint32(n))) == file.Name() {
			numbers = append(numbers, uint32(n))
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

func (d *directory) readHeader(number uint32) (Revision, error) {
	file, err := os.Open(d.file(number))
	if err != nil {
		return Revision{}, err
	}
	defer file.Close()
	line, err := bufio.NewReader(io.LimitReader(file, maxHeaderLen)).ReadBytes('\n')
	if err != nil && !errors.Is(err, io.EOF) {
		return Revision{}, err
	}
	h, err := decodeHeader(line)
	if err == nil && h.Number != number {
		err = fmt.Errorf("it says that it is revision %d", h.Number)
	}
	if err != nil {
		return Revision{}, fmt.Errorf("%s: %w", file.Name(), err)
	}
	return h.Revision, nil
}

func (d *directory) readText(number uint32) ([]byte, error) {
	file, err := os.ReadFile(d.file(number))
	if err != nil {
		return nil, err
	}
	text, err := decodeText(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.file(number), err)
	}
	return text, nil
}

// write replaces a revision's file in one step, once its content is on disk.
func (d *directory) write(r Revision, text []byte) error {
	content, err := encode(r, text)
	if err != nil {
		return err
	}
	return d.writeFile(d.file(r.Number), content)
}

func (d *directory) writeFile(path string, content []byte) error {
	if err := d.lock(); err != nil {
		return err
	}
	partial := filepath.Join(d.path, partialName)
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err == nil {
		err = file.Sync()
	}
	err = errors.Join(err, file.Close())
	if err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		_ = os.Remove(partial)
		return err
	}
	return d.handle.Sync()
}

func (d *directory) remove(number uint32) error { return d.removeFile(d.file(number)) }

func (d *directory) removeFile(path string) error {
	if err := os.Remove(path); err != nil {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	}
	return syncDirectory(d.path)
}
