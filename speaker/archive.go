package speaker

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/ribglass/ribglass/internal/archive"
	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

// ErrNoArchive is returned by every question about the past while the archive is off.
var ErrNoArchive = errors.New("the archive is off: set `archive: true` in the configuration")

// archiveCloseTime is how long a stop waits for the archive's disk.
const archiveCloseTime = 5 * time.Second

// A Revision names a configuration in the archive.
type Revision struct {
	Number uint32
	Text   string // what was changed, and by whom
	// Unchanged says that the revision was already in force, and that its files are read again.
	Unchanged bool
}

func (r Revision) event() record.Event {
	if r.Unchanged {
		return record.Event{Kind: record.Reload, Revision: r.Number, Text: r.Text}
	}
	return record.Event{Kind: record.Revision, Revision: r.Number, Text: r.Text}
}

type revisionKey struct{}

// WithRevision returns a context that has Apply record its configuration under a name.
func WithRevision(ctx context.Context, r Revision) context.Context {
	return context.WithValue(ctx, revisionKey{}, r)
}

// StartsWith names the configuration that New was given. It does not wait for Run.
func (s *Speaker) StartsWith(r Revision) {
	select {
	case s.events <- engine.Event{Run: func(e *engine.Engine) { e.RecordEvent(r.event()) }}:
	case <-s.stopped:
	}
}

// configureArchive follows the engine's Configure, on the table's goroutine.
func (s *Speaker) configureArchive(ctx context.Context, e *engine.Engine, old, cfg *Config) {
	running := s.archive.Load()
	if running != nil && (cfg.Archive == nil || cfg.StateDir != old.StateDir) {
		e.Record(nil)
		s.archiveClosed, running = running.Close(store.GapOff), nil
	}
	switch {
	case cfg.Archive == nil:
	case running != nil:
		running.SetLimits(store.Limits(*cfg.Archive))
	default:
		running = archive.Open(store.Options{
			Directory: filepath.Join(cfg.StateDir, "archive"), Limits: store.Limits(*cfg.Archive), Log: s.log, After: s.archiveClosed,
		})
		e.Record(running)
		started := record.Event{Kind: record.Started}
		if old != nil {
			started.Text = "the archive was switched on"
		}
		e.RecordEvent(started)
	}
	if s.archive.Store(running); old != nil {
		revision, _ := ctx.Value(revisionKey{}).(Revision)
		e.RecordEvent(revision.event())
	}
}

func rpkiEvent(c rpki.Change) record.Event {
	if c.Table == nil {
		return record.Event{Kind: record.RPKI, Text: "validation is off"}
	}
	return record.Event{Kind: record.RPKI, Text: fmt.Sprintf("%d VRPs are in force", c.Table.Len())}
}

func stopEvent(cause error) record.Event {
	if errors.Is(cause, ErrRestart) {
		return record.Event{Kind: record.Stopped, Text: "for a restart"}
	}
	return record.Event{Kind: record.Stopped}
}

// closeArchive follows the end of the table's goroutine.
func (s *Speaker) closeArchive() {
	if running := s.archive.Load(); running != nil {
		s.archiveClosed = running.Close(store.GapStopped)
	}
	if s.archiveClosed == nil {
		return
	}
	select {
	case <-s.archiveClosed:
	case <-time.After(archiveCloseTime):
		s.log.Error("the archive's disk does not answer; stopping without its last records")
	}
}
