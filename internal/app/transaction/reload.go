package transaction

import (
	"context"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
)

// FileStatus compares the running configuration with the files on disk.
type FileStatus struct {
	Difference string        // empty if the file says what is running
	Failure    ReloadFailure // zero unless the last reload failed, and no change has made up for it
	LastReload ReloadAttempt // zero if there has been none since the start
}

// A ReloadAttempt is a reload that an operator asked for.
type ReloadAttempt struct {
	Time    time.Time `json:"time,omitzero"`
	Caller  string    `json:"caller,omitempty"`
	Refused bool      `json:"refused,omitempty"`
}

// A ReloadFailure is when and why a reload changed nothing.
type ReloadFailure struct {
	Time  time.Time `json:"time,omitzero"`
	Error string    `json:"error,omitempty"`
}

// fileWatch is the latest FileStatus.
type fileWatch struct {
	mu     sync.Mutex // also lets one caller at a time read the file
	status FileStatus
}

// Reload applies the file. With setsOnly it keeps the running text, and only reads the
// files that the text names again. Unlike Apply, it records its result in the FileStatus.
func (m *Manager) Reload(ctx context.Context, setsOnly bool, o Options) (Result, error) {
	change := Reload()
	if setsOnly {
		change = reloadSets
	}
	result, err := m.Apply(ctx, change, o)
	var failure ReloadFailure
	if err != nil {
		failure = ReloadFailure{time.Now(), err.Error()}
		m.log.WithField("caller", o.Caller).Error("the last reload failed")
	}
	m.file.mu.Lock()
	defer m.file.mu.Unlock()
	m.file.status.Failure, m.file.status.LastReload = failure, ReloadAttempt{time.Now(), o.Caller, err != nil}
	return result, err
}

// Refresh is Reload with setsOnly, for the server's own refresh of registry data. It leaves
// the FileStatus alone, so that it never hides the failure of an operator's reload.
func (m *Manager) Refresh(ctx context.Context) error {
	_, err := m.apply(ctx, refreshSets, Options{Caller: revision.RefreshCaller})
	if err != nil && ctx.Err() == nil {
		m.log.WithError(err).Error("fresh registry data is not applied; the running revision stays")
	}
	return err
}

// refreshSets leaves out the refused and the unconfirmed changes to an operator's own sets:
// nobody has asked to try those again.
func refreshSets(m *Manager, running *state) (proposal, error) {
	p, err := reloadSets(m, running)
	if err != nil {
		return p, err
	}
	p.stillRefused = slices.DeleteFunc(differingSets(p.config, m.store.Refusals().Sets), func(s revision.Set) bool {
		return s.Kind == networksKind || config.IsIRRSet(s.Name)
	})
	_, err = restoreSets(p.config, p.stillRefused)
	return p, err
}

func reloadSets(_ *Manager, running *state) (proposal, error) {
	cfg, err := config.Parse(running.config.Text(), revisionName(running.revision.Number), running.config.Dir)
	return proposal{config: cfg, summary: "reload the sets", setsOnly: true}, err
}

// CheckFile compares the running configuration with the file as it is now, and logs when
// the result changes.
func (m *Manager) CheckFile() FileStatus {
	m.file.mu.Lock()
	defer m.file.mu.Unlock()
	difference := m.difference()
	log := m.log.WithField("file", m.path)
	switch difference {
	case m.file.status.Difference:
	case "":
		log.Info("the running configuration is that of the file again")
	default:
		log.WithField("reason", difference).Warn("the running configuration differs from the file")
	}
	m.file.status.Difference = difference
	return m.file.status
}

// noteAccepted is called after an accepted change. If the running configuration now
// matches the file, it clears the last reload failure.
func (m *Manager) noteAccepted() {
	if m.CheckFile().Difference == "" {
		m.file.mu.Lock()
		defer m.file.mu.Unlock()
		m.file.status.Failure = ReloadFailure{}
	}
}

func (m *Manager) difference() string {
	if info, err := os.Stat(m.path); err == nil && !info.Mode().IsRegular() {
		return "" // a pipe cannot be read twice, and the attempt could block
	}
	running := m.current.Load()
	text, err := config.Flatten(m.path)
	switch own := running.config.Text(); {
	case err != nil:
		return "the file cannot be read, or is not valid YAML"
	case string(text) != string(own) && contentDigest(text) != contentDigest(own):
		if r, refused := m.refusalOf(text); refused && running.fallback == nil {
			return "the file was refused, as " + r.Reason
		}
		return "a reload would replace the running text"
	case running.fallback == nil && len(m.store.Refusals().Sets) > 0:
		return "a change to the files of sets was refused"
	}
	return ""
}
