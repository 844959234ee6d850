package speaker

import (
	"context"
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// The session record is a file in the state directory that lists, one to a line, the
// peers that would keep our routes if we stopped now. It tells a restart from a cold
// start, and a peer worth waiting for from one that has been down for months. Losing it
// costs only the wait.
const (
	recordName = "restart-peers"
	// recordAge is how often it is written even if unchanged, to date the end of the run.
	recordAge = time.Minute
)

// awaitedPeers returns the peers whose tables a speaker that starts now should wait for.
func awaitedPeers(cfg *config.Config, now time.Time) (awaited []netip.Addr) {
	if cfg.SelectionDeferral == 0 {
		return nil
	}
	recorded, written := readRecord(cfg.StateDir)
	for i := range cfg.Peers {
		p := &cfg.Peers[i]
		if restart := p.GracefulRestart; restart != nil && !p.Disabled &&
			(cfg.AlwaysDefer || recorded[p.Address] && now.Sub(written) < recordAge+restart.Time+restart.LongLived) {
			awaited = append(awaited, p.Address)
		}
	}
	return awaited
}

func readRecord(dir string) (recorded map[netip.Addr]bool, written time.Time) {
	path := filepath.Join(dir, recordName)
	info, err := os.Stat(path)
	if dir == "" || err != nil {
		return nil, time.Time{}
	}
	text, _ := os.ReadFile(path)
	recorded = map[netip.Addr]bool{}
	for line := range strings.FieldsSeq(string(text)) {
		if address, err := netip.ParseAddr(line); err == nil {
			recorded[address] = true
		}
	}
	return recorded, info.ModTime()
}

func (s *Speaker) recordSessions(ctx context.Context) {
	var (
		recorded, failure string
		written           time.Time
	)
	for pause(ctx, 500*time.Millisecond) {
		dir := s.Config().StateDir
		if dir == "" {
			continue
		}
		var (
			lines     []byte
			deferring bool
		)
		err := s.do(ctx, func(e *engine) {
			deferring = e.bmp.Converging || e.stopping
			for l := range e.links() {
				if l.Restart.Enabled {
					lines = append(l.Address.AppendTo(lines), '\n')
				}
			}
		})
		if err != nil || deferring || string(lines) == recorded && time.Since(written) < recordAge {
			continue
		}
		recorded, written = string(lines), time.Now()
		if err := writeRecord(dir, lines); err != nil && err.Error() != failure {
			failure = err.Error()
			s.log.WithError(err).Warn("cannot record the sessions, so a restart will not wait for them")
		}
	}
}

func writeRecord(dir string, lines []byte) error {
	path := filepath.Join(dir, recordName)
	if len(lines) == 0 {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", lines, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
