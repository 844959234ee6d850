// Package transaction changes the running configuration. Every change, from the API or
// from a reload, takes the same steps: it is validated completely, checked against the
// assertions, stored as a revision and then applied. A change that fails at any step has
// no effect. Except for a Handover, no text that leaves the package holds a secret.
package transaction

import (
	"bytes"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/speaker"
)

// Target is what a configuration is applied to: the speaker.
type Target interface {
	// Apply may fail only before it has changed anything.
	Apply(ctx context.Context, cfg *config.Config) error
	Plan(ctx context.Context, cfg *config.Config) (speaker.Plan, error)
}

// A Participant is a component besides the Target that follows the configuration, such as
// a listener. It does every step that can fail, and returns a function that is told
// whether the change was applied.
type Participant func(*config.Config) (finish func(commit bool), err error)

// state is a configuration with the revision that holds it.
type state struct {
	config   *config.Config
	revision revision.Revision
	// fallback is what an unconfirmed revision reverts to. It is kept in memory, because
	// the files that it names may be what changed.
	fallback *state
}

func (s *state) revertsTo(cfg *config.Config) bool {
	return s.fallback != nil && s.fallback.config == cfg
}

// A Manager owns the running configuration and its history.
type Manager struct {
	path    string
	log     logrus.FieldLogger
	store   *revision.Store
	current atomic.Pointer[state]
	file    fileWatch

	// Plan and Show each hold extra configurations in memory, so only one call of each
	// runs at a time.
	planning, showing cancelableLock

	changing     cancelableLock // guards the fields below
	target       Target
	participants []Participant
	cancelRevert context.CancelFunc // nil unless the running revision is unconfirmed
	reverter     sync.WaitGroup
	closed       bool
}

// A cancelableLock is a lock that a caller can stop waiting for.
type cancelableLock chan struct{}

func (l cancelableLock) acquire(ctx context.Context) error {
	select {
	case l <- struct{}{}:
		if err := ctx.Err(); err != nil {
			l.release()
			return err
		}
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (l cancelableLock) release() { <-l }

// Open chooses the configuration to start with: the newest revision, unless the
// file at path has been edited since, and the edit was not refused. Build the target
// from Config, then call Start.
func Open(path string, log logrus.FieldLogger) (*Manager, error) {
	file, fileErr := config.Load(path)
	if fileErr != nil {
		// A missing set file does not matter if we start from a revision that does not name it.
		file, _ = config.LoadOutline(path)
		if file == nil {
			return nil, fileErr
		}
	}
	store, err := revision.Open(file.StateDir)
	if err != nil {
		return nil, err
	}
	m := newManager(path, store, log)
	first, err := m.choose(file, fileErr)
	if err == nil {
		err = m.keepAcceptedSets(first.config)
	}
	if err != nil {
		store.Close()
		return nil, err
	}
	m.current.Store(first)
	return m, nil
}

func newManager(path string, store *revision.Store, log logrus.FieldLogger) *Manager {
	return &Manager{path: path, log: log, store: store, planning: make(cancelableLock, 1), showing: make(cancelableLock, 1), changing: make(cancelableLock, 1)}
}

// choose picks the state to start with. The revision's number is zero if it is not stored
// yet. If fileErr is not nil, file is only an outline.
func (m *Manager) choose(file *config.Config, fileErr error) (*state, error) {
	next := revision.Revision{Caller: "start-up", Summary: "load the file", FileDigest: revision.Digest(file.Text())}
	start, newest := m.store.Choose(next.FileDigest)
	if start == revision.ReplaceByFile {
		if reason := m.reasonToIgnore(file); reason != "" {
			m.log.WithField("reason", reason).Errorf("%s was edited, but is not put in force; a reload tries it again", m.path)
			next.FileDigest = newest.FileDigest
			start, _ = m.store.Choose(next.FileDigest)
		}
	}
	number := newest.Number
	switch start {
	case revision.FromFile, revision.ReplaceByFile:
		if start == revision.ReplaceByFile && fileErr == nil {
			m.log.WithField("replaced", number).Warnf("%s was edited after revision %d, and replaces it", m.path, number)
		}
		return &state{config: file, revision: next}, fileErr
	case revision.Revert:
		m.log.Warnf("revision %d was not confirmed before the restart: reverting to revision %d", number, newest.RevertTo)
		number = newest.RevertTo
		next.Summary = revertSummary(newest)
	case revision.Resume:
		next = newest
	}
	if _, text, _ := m.store.Get(number); bytes.Equal(text, file.Text()) {
		return &state{config: file, revision: next}, fileErr
	}
	cfg, err := m.load(number, file)
	if err != nil {
		return nil, fmt.Errorf("%w\nrevision %d takes precedence over %s; to start from that file instead, change a setting in it", err, number, m.path)
	}
	m.log.Warnf("starting from revision %d instead of %s, which differs from it; a reload puts the file in force", number, m.path)
	return &state{config: cfg, revision: next}, nil
}

// load parses a stored revision, reading the files that it names as they are now.
func (m *Manager) load(number uint32, current *config.Config) (*config.Config, error) {
	_, text, err := m.store.Get(number)
	if err != nil {
		return nil, err
	}
	return config.Parse(text, revisionName(number), current.Dir)
}

func revisionName(number uint32) string { return fmt.Sprintf("revision %d", number) }

// Start gives the participants the configuration that Open chose, which target already
// runs, and allows changes. The server routes even if the state directory is not writable.
func (m *Manager) Start(target Target, participants ...Participant) (err error) {
	m.changing <- struct{}{}
	defer m.changing.release()
	first := *m.current.Load()
	for _, prepare := range participants {
		finish, prepareErr := prepare(first.config)
		if prepareErr != nil {
			return prepareErr
		}
		defer func() { finish(err == nil) }()
	}
	m.target, m.participants = target, participants

	if first.revision.Number == 0 {
		first.revision.Time = time.Now()
		var err error
		first.revision, err = m.store.AddAnyway(first.revision, first.config.Text())
		if err != nil {
			m.log.WithError(err).Error("changes are refused until state-dir can be written to")
		}
		m.current.Store(&first)
	}
	if recording, ok := target.(interface{ StartsWith(speaker.Revision) }); ok {
		recording.StartsWith(archived(&first.revision, false))
	}
	if first.config.StateDir == "" {
		m.log.Warn("no state-dir is set: changes made through the API will not survive a restart, other than by `ribglass restart`")
	}
	m.log.WithField("revision", first.revision.Number).Info("configuration loaded")
	m.CheckFile()
	return nil
}

// Close waits for a change under way and releases the state directory. An
// unconfirmed revision is reverted at the next start.
func (m *Manager) Close() {
	m.changing <- struct{}{}
	m.closed = true
	m.stopWaiting()
	m.changing.release()
	m.reverter.Wait()
	m.store.Close()
}

// Config returns the running configuration.
func (m *Manager) Config() *config.Config { return m.current.Load().config }

// Current returns the running revision.
func (m *Manager) Current() revision.Revision { return m.current.Load().revision }

// Durable reports whether the running revision would survive a restart.
func (m *Manager) Durable() bool { return m.store.Durable() }
