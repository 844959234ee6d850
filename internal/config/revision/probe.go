package revision

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Probe returns why files cannot be stored in a state directory, or nil. It writes and removes
// a small file, because permissions tell nothing of a disk that is full or read-only.
func Probe(stateDir string) error {
	if err := probe(stateDir); err != nil {
		return err
	}
	return probe(newStore(stateDir).dir.path)
}

func probe(dir string) error {
	file, err := os.CreateTemp(dir, ".probe-")
	if parent := filepath.Dir(dir); errors.Is(err, fs.ErrNotExist) && parent != dir {
		return probe(parent) // a missing directory is made when it is needed
	}
	if err != nil {
		return err
	}
	_, err = file.Write(make([]byte, 4096)) // too much to be kept in the inode
	return errors.Join(err, file.Close(), os.Remove(file.Name()))
}
