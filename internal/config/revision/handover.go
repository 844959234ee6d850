package revision

import "fmt"

// Held is the part of a store that is only in memory, so the next process cannot read it
// from disk.
type Held struct {
	Revisions []HeldRevision `json:"revisions"` // oldest first; the last is the newest of all
	Refusals  Refusals       `json:"refusals"`
}

// A HeldRevision is a revision with its text.
type HeldRevision struct {
	Revision
	Text []byte `json:"text"`
}

// Held returns the revisions that are not on disk, and in any case the newest, whose
// text the caller supplies.
func (s *Store) Held(newestText []byte) Held {
	s.mu.Lock()
	defer s.mu.Unlock()
	held := Held{Refusals: s.refusals}
	for i, e := range s.entries {
		if i == len(s.entries)-1 {
			e.text = newestText
		}
		if e.text != nil {
			held.Revisions = append(held.Revisions, HeldRevision{e.Revision, e.text})
		}
	}
	return held
}

// Restore adds what an earlier process held to a store that has just been opened.
func (s *Store) Restore(held Held) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusals = held.Refusals
	for _, r := range held.Revisions {
		// A revision that could not be applied, nor removed, may have this number or a later one.
		for len(s.entries) > 0 && s.entries[len(s.entries)-1].Number >= r.Number {
			if last := s.entries[len(s.entries)-1]; last.Number == r.Number && last.Time.Equal(r.Time) {
				break
			}
			s.entries = s.entries[:len(s.entries)-1]
		}
		if len(s.entries) == 0 || s.entries[len(s.entries)-1].Number < r.Number {
			s.entries = append(s.entries, entry{r.Revision, r.Text})
		}
	}
}

// Check reports whether Open could read stateDir. It takes no lock and writes nothing.
func Check(stateDir string) error {
	if stateDir == "" {
		return nil
	}
	if err := newStore(stateDir).read(); err != nil {
		return fmt.Errorf("state-dir %s: %w", stateDir, err)
	}
	return nil
}
