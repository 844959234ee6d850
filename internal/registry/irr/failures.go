package irr

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/textfile"
)

const maxFailure = 1000 // characters

// record keeps the reason for a failure on disk, where a server finds it whoever ran the
// refresh, and also after a start.
func (r refresher) record(result Result) (err error) {
	if !config.ValidASSetName(result.ASSet) {
		return nil
	}
	path := r.registry.Files(result.ASSet).Error
	if result.Err == nil {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	if err := os.WriteFile(r.draft(path), fmt.Appendf(nil, "%.*s\n", maxFailure, strings.ToValidUTF8(result.Err.Error(), "?")), 0o644); err != nil {
		return err
	}
	return os.Rename(r.draft(path), path)
}

// Failures says why the last refresh failed, for those of the sets for which it did.
func Failures(registry config.IRR, asSets []string) map[string]string {
	present := map[string]bool{}
	entries, _ := os.ReadDir(registry.Directory)
	for _, entry := range entries {
		present[entry.Name()] = entry.Type().IsRegular()
	}
	failures := map[string]string{}
	for _, name := range asSets {
		if path := registry.Files(name).Error; present[filepath.Base(path)] {
			text, err := textfile.Read(path, 8*maxFailure)
			if !errors.Is(err, fs.ErrNotExist) {
				failures[name] = cmp.Or(strings.Join(strings.Fields(string(text)), " "), "the last refresh failed")
			}
		}
	}
	return failures
}
