package speaker

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/peering"
)

// The session record is a file in the state directory that lists, one to a line, the
// peers that would keep our routes if we stopped now, each with the restart time that it
// advertised. It tells a restart from a cold start, and a peer worth waiting for from one
// that has been down for months. Losing it costs only the wait.
const (
	recordName = "restart-peers"
	// recordAge is how often it is written even if unchanged, to date the end of the run.
	recordAge = time.Minute
)

// readRecord returns the restart time of each recorded peer; zero if its line has none.
func readRecord(dir string) (restartTimes map[netip.Addr]time.Duration, written time.Time) {
	path := filepath.Join(dir, recordName)
	info, err := os.Stat(path)
	if dir == "" || err != nil {
		return nil, time.Time{}
	}
	text, _ := os.ReadFile(path)
	restartTimes = map[netip.Addr]time.Duration{}
	var latest netip.Addr
	for word := range strings.FieldsSeq(string(text)) {
		address, err := netip.ParseAddr(word)
		if err == nil {
			restartTimes[address] = 0
		} else if span, err := time.ParseDuration(word); err == nil && span > 0 && latest.IsValid() {
			restartTimes[latest] = span
		}
		latest = address
	}
	return restartTimes, info.ModTime()
}

// appendRecord adds a session's line, such as "192.0.2.10 120s". Builds that know only
// the address skip the second word.
func appendRecord(lines []byte, l *peering.Negotiated) []byte {
	return fmt.Appendf(lines, "%v %ds\n", l.Address, l.Restart.Time/time.Second)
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
		err := s.do(ctx, func(e *engine.Engine) {
			tables := e.Inspect()
			_, deferring = tables.Awaited()
			deferring = deferring || tables.Stopping()
			for l := range tables.Sessions() {
				if l.Restart.Enabled {
					lines = appendRecord(lines, l.Negotiated)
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

// awaitedPeers returns the peers whose tables a speaker that starts now should wait for.
func awaitedPeers(cfg *config.Config, now time.Time) (awaited []engine.AwaitedPeer) {
	if cfg.SelectionDeferral == 0 {
		return nil
	}
	restartTimes, written := readRecord(cfg.StateDir)
	for i := range cfg.Peers {
		p := &cfg.Peers[i]
		ours := p.GracefulRestart
		if ours == nil || p.Disabled {
			continue
		}
		theirs, recorded := restartTimes[p.Address]
		if cfg.AlwaysDefer || recorded && now.Sub(written) < recordAge+ours.Time+ours.LongLived {
			awaited = append(awaited, engine.AwaitedPeer{Address: p.Address, ReturnBy: now.Add(engine.RestartWait(ours.Time, theirs))})
		}
	}
	return awaited
}
