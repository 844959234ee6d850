package web

import (
	"context"
	"time"

	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/speaker"
)

// auditTimeout is how long a response waits for the assertions to be checked. After that
// it uses the previous result.
const auditTimeout = 250 * time.Millisecond

// A snapshot is the speaker's state that can be read without scanning routes.
type snapshot struct {
	speaker.Status
	taken      time.Time
	revision   revision.Revision
	peers      []speaker.PeerStatus
	stations   []speaker.StationStatus
	caches     []rpki.CacheStatus
	registries *keeper.Report
}

func (s *site) readSnapshot(ctx context.Context) (now *snapshot, err error) {
	now = &snapshot{taken: time.Now(), caches: s.speaker.Caches(), registries: &keeper.Report{}}
	if s.Registries != nil {
		now.registries = s.Registries()
	}
	now.Status, err = s.speaker.Status(ctx)
	if err != nil {
		return nil, err
	}
	now.peers, err = s.speaker.Peers(ctx)
	if err != nil {
		return nil, err
	}
	now.stations, err = s.speaker.Stations(ctx)
	if err != nil {
		return nil, err
	}
	if s.Revision != nil {
		now.revision = s.Revision()
	}
	return now, nil
}

type audit struct {
	checked    time.Time
	violations []speaker.Violation
}

func (s *site) readAudit(ctx context.Context) (*audit, error) {
	violations, err := s.speaker.Violations(ctx)
	if err != nil {
		return nil, err
	}
	return &audit{time.Now(), violations}, nil
}

// latestAudit returns nil until the first check has ended.
func (s *site) latestAudit(ctx context.Context) *audit {
	if len(s.speaker.Config().Assertions) == 0 {
		return &audit{checked: time.Now()}
	}
	ctx, cancel := context.WithTimeout(ctx, auditTimeout)
	defer cancel()
	latest, _ := s.audits.get(ctx)
	return latest
}

// fileTimeout is how long a response waits for the configuration file, or for state-dir.
const fileTimeout = 2 * time.Second

func (s *site) readFileState(context.Context) (*FileState, error) { return new(s.File()), nil }

// latestFileState returns nil if there is no file, or until it has been read once.
func (s *site) latestFileState(ctx context.Context) *FileState {
	if s.File == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, fileTimeout)
	defer cancel()
	latest, _ := s.files.get(ctx)
	return latest
}

type stateDirRow struct {
	Writable bool `json:"writable"`
}

func (s *site) probeStateDir(context.Context) (bool, error) {
	dir := s.speaker.Config().StateDir
	return dir == "" || revision.Probe(dir) == nil, nil
}

// latestStateDir returns nil if there is no state-dir. A disk that hangs is not writable.
func (s *site) latestStateDir(ctx context.Context) *stateDirRow {
	if s.speaker.Config().StateDir == "" {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, fileTimeout)
	defer cancel()
	writable, err := s.probes.get(ctx)
	return &stateDirRow{writable && err == nil}
}
