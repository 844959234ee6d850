package transaction

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
)

// A Handover lets the next process run the same configuration, even if the file has
// changed or is gone. It holds secrets.
type Handover struct {
	revision.Held
	Sets          []revision.Set `json:"sets,omitempty"` // those in force whose files have changed since
	ReloadFailure ReloadFailure  `json:"reload_failure,omitzero"`
	LastReload    ReloadAttempt  `json:"last_reload,omitzero"`
}

// HandOver calls accept with the running configuration, and blocks changes during the
// call. If accept returns nil, the manager refuses all later changes.
func (m *Manager) HandOver(ctx context.Context, accept func(Handover) error) error {
	running, err := m.begin(ctx, 0)
	if err != nil {
		return err
	}
	defer m.changing.release()
	if running.fallback != nil {
		return errUnconfirmed(running)
	}
	onDisk, err := reloadSets(m, running)
	if err != nil {
		return refuse(ErrNotNow, "the running configuration cannot be loaded again:\n%v", err)
	}
	file := m.CheckFile()
	err = accept(Handover{
		Held: m.store.Held(running.config.Text()),
		Sets: replacedSets(running.config, onDisk.config), ReloadFailure: file.Failure, LastReload: file.LastReload,
	})
	m.closed = err == nil
	return err
}

// Check returns the configuration that Resume would run, while the old process still
// has the state directory.
func (h *Handover) Check(path string) (*config.Config, error) {
	running, err := h.running(path)
	if err != nil {
		return nil, err
	}
	return running.config, revision.Check(running.config.StateDir)
}

func (h *Handover) running(path string) (*state, error) {
	if len(h.Revisions) == 0 {
		return nil, errors.New("the handover holds no configuration")
	}
	newest := h.Revisions[len(h.Revisions)-1]
	cfg, err := config.Parse(newest.Text, revisionName(newest.Number), filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	_, err = restoreSets(cfg, h.Sets)
	return &state{config: cfg, revision: newest.Revision}, err
}

// Resume is Open after a HandOver. It does not need the file at path to be valid.
func Resume(path string, h *Handover, log logrus.FieldLogger) (*Manager, error) {
	running, err := h.running(path)
	if err != nil {
		return nil, err
	}
	store, err := revision.Open(running.config.StateDir)
	if err != nil {
		return nil, err
	}
	store.Restore(h.Held)
	m := newManager(path, store, log)
	m.file.status.Failure, m.file.status.LastReload = h.ReloadFailure, h.LastReload
	m.current.Store(running)
	return m, nil
}
