package revision

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

// How many revisions are kept. Older ones are deleted.
const (
	keepOnDisk   = 100
	keepInMemory = 20
)

// ErrNotKept is wrapped by errors that name a revision which the store lacks.
var ErrNotKept = errors.New("no such revision")

// A Store holds the latest revisions. It is safe for concurrent use.
type Store struct {
	mu      sync.Mutex
	dir     *directory // nil: memory only
	entries []entry    // oldest first

	refusals Refusals
}

type entry struct {
	Revision
	text []byte // nil once it is on disk
}

// Open locks and reads the revisions under stateDir. If stateDir is empty, they are kept
// in memory. A directory that is not writable causes an error only when a revision is
// added. An unreadable newest revision causes an error at once, because starting from an
// older one would silently undo a change.
func Open(stateDir string) (*Store, error) {
	if stateDir == "" {
		return &Store{}, nil
	}
	s := newStore(stateDir)
	if err := s.load(); err != nil {
		s.Close()
		return nil, fmt.Errorf("state-dir %s: %w", stateDir, err)
	}
	return s, nil
}

func newStore(stateDir string) *Store {
	return &Store{dir: &directory{path: filepath.Join(stateDir, "revisions")}}
}

func (s *Store) load() error {
	if err := s.dir.lock(); errors.Is(err, errLocked) {
		return err
	}
	return s.read()
}

func (s *Store) read() error {
	numbers, err := s.dir.numbers()
	if err != nil {
		return err
	}
	for i, number := range numbers {
		r, err := s.dir.readHeader(number)
		if i == len(numbers)-1 {
			if err == nil {
				_, err = s.dir.readText(number)
			}
			if err != nil {
				return fmt.Errorf("cannot read the newest revision: %w; move that file away to start from the revision before it", err)
			}
		}
		if err == nil {
			s.entries = append(s.entries, entry{Revision: r})
		}
	}
	s.refusals, err = s.dir.readRefusals()
	return err
}

// Close releases the state directory.
func (s *Store) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dir != nil {
		s.dir.unlock()
	}
}

// Durable reports whether the newest revision would survive a restart.
func (s *Store) Durable() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.entries) > 0 && s.entries[len(s.entries)-1].text == nil
}

// List returns the revisions, newest first.
func (s *Store) List() []Revision {
	s.mu.Lock()
	defer s.mu.Unlock()
	list := make([]Revision, 0, len(s.entries))
	for _, e := range slices.Backward(s.entries) {
		list = append(list, e.Revision)
	}
	return list
}

// Get returns a revision and its text.
func (s *Store) Get(number uint32) (Revision, []byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.entries, func(e entry) bool { return e.Number == number })
	if i < 0 {
		return Revision{}, nil, fmt.Errorf("%w: %d is not in the history", ErrNotKept, number)
	}
	e := s.entries[i]
	if e.text != nil {
		return e.Revision, e.text, nil
	}
	text, err := s.dir.readText(number)
	return e.Revision, text, err
}

// Add gives a revision the next number and stores it. If that fails, the
// revision does not exist.
func (s *Store) Add(r Revision, text []byte) (Revision, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, err := s.add(r, text)
	if err != nil {
		_ = s.dropNewest()
	}
	return r, err
}

// AddAnyway is like Add, for a change that must happen even if the disk fails. It then
// returns the error, but keeps the revision in memory until a later one can be written.
func (s *Store) AddAnyway(r Revision, text []byte) (Revision, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.add(r, text)
}

func (s *Store) add(r Revision, text []byte) (Revision, error) {
	r.Number = 1
	if n := len(s.entries); n > 0 {
		r.Number = s.entries[n-1].Number + 1
	}
	s.entries = append(s.entries, entry{r, append([]byte{}, text...)})
	keep := keepInMemory
	if s.dir != nil {
		keep = keepOnDisk
		for i, e := range s.entries {
			if e.text == nil {
				continue
			}
			if err := s.dir.write(e.Revision, e.text); err != nil {
				return r, fmt.Errorf("cannot store revision %d: %w", r.Number, err)
			}
			s.entries[i].text = nil
		}
	}
	for len(s.entries) > keep {
		i := s.leastNeeded(keep / 4)
		if s.dir != nil && s.dir.remove(s.entries[i].Number) != nil {
			break
		}
		s.entries = slices.Delete(s.entries, i, i+1)
	}
	return r, nil
}

// leastNeeded is the index of the oldest revision, unless there are more than a share of
// routine ones, which must not push out the changes that people made. The revision just
// before such a change stays, for its diff and its rollback.
func (s *Store) leastNeeded(share int) int {
	var routine []int
	for i, e := range s.entries[:len(s.entries)-1] {
		if e.Routine() && s.entries[i+1].Routine() {
			routine = append(routine, i)
		}
	}
	if len(routine) > share {
		return routine[0]
	}
	return 0
}

// DropNewest removes the revision that was added last, because it could not be applied.
func (s *Store) DropNewest() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.dropNewest()
}

func (s *Store) dropNewest() error {
	last := len(s.entries) - 1
	number := s.entries[last].Number
	s.entries = slices.Delete(s.entries, last, last+1)
	if s.dir == nil {
		return nil
	}
	return s.dir.remove(number)
}

// ConfirmNewest records that the newest revision is to stay.
func (s *Store) ConfirmNewest() (Revision, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := &s.entries[len(s.entries)-1]
	r := e.Revision
	r.ConfirmBy, r.RevertTo = time.Time{}, 0
	if e.text == nil {
		text, err := s.dir.readText(r.Number)
		if err == nil {
			err = s.dir.write(r, text)
		}
		if err != nil {
			return Revision{}, fmt.Errorf("cannot store the confirmation of revision %d: %w", r.Number, err)
		}
	}
	e.Revision = r
	return r, nil
}
