package revision

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const (
	refusalsName   = "refused.json"
	refusalsFormat = 1
)

// Refusals record the changes that were refused. A start must not apply them, even if they
// are still in the files.
type Refusals struct {
	Texts []Refusal `json:"texts,omitempty"` // oldest first
	// Sets are the accepted contents of the sets whose files a refused change read.
	Sets []Set `json:"sets,omitempty"`
}

// A Refusal identifies the text of a configuration that was refused.
type Refusal struct {
	Digest string    `json:"digest"`
	Time   time.Time `json:"time"`
	Reason string    `json:"reason"`
}

// A Set is the content of a prefix set or an AS set, apart from its files.
type Set struct {
	Kind    string   `json:"kind"`
	Name    string   `json:"name"`
	Files   []string `json:"files"`
	Entries []byte   `json:"entries"`
}

type refusalsFile struct {
	Format int `json:"format"`
	Refusals
}

// Refusals returns what SetRefusals was last given. The caller must not change it.
func (s *Store) Refusals() Refusals {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.refusals
}

// SetRefusals replaces the refusals. If they cannot be written, they are still held
// in memory.
func (s *Store) SetRefusals(r Refusals) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusals = r
	if s.dir == nil {
		return nil
	}
	path := filepath.Join(s.dir.path, refusalsName)
	if len(r.Texts)+len(r.Sets) == 0 {
		return s.dir.removeFile(path)
	}
	content, err := json.Marshal(refusalsFile{refusalsFormat, r})
	if err != nil {
		return err
	}
	return s.dir.writeFile(path, content)
}

func (d *directory) readRefusals() (Refusals, error) {
	path := filepath.Join(d.path, refusalsName)
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Refusals{}, nil
	}
	var file refusalsFile
	if err == nil {
		err = json.Unmarshal(content, &file)
	}
	if file.Format != refusalsFormat && (err == nil || file.Format != 0) {
		err = fmt.Errorf("it has format %d, and this version of ribglass reads format %d", file.Format, refusalsFormat)
	}
	if err != nil {
		return Refusals{}, fmt.Errorf("cannot read %s: %w; move that file away to start without the record of refused changes", path, err)
	}
	return file.Refusals, nil
}
