package speaker

import (
	"compress/gzip"
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
)

// dumpOnSchedule writes each configured dump whenever the clock passes a multiple of
// its interval. One that is due while another is being written follows it.
func (s *Speaker) dumpOnSchedule(ctx context.Context) {
	// Intervals are at least a second, so this also notices a reload in time.
	for last := time.Now(); pause(ctx, time.Until(last.Truncate(time.Second).Add(time.Second))); {
		now, dumps := time.Now(), s.Config().Dumps
		for i := range dumps {
			d := &dumps[i]
			due := now.Truncate(d.Interval)
			if !due.After(last) {
				continue
			}
			log := s.log.WithFields(logrus.Fields{"view": d.View, "path": d.PathAt(due)})
			if err := s.dumpToFile(ctx, d, d.PathAt(due)); err == nil {
				log.Debug("wrote an MRT dump")
			} else if ctx.Err() == nil {
				log.WithError(err).Error("could not write an MRT dump")
			}
		}
		last = now
	}
}

// dumpToFile puts a whole dump at path, or leaves what was there.
func (s *Speaker) dumpToFile(ctx context.Context, d *config.Dump, path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	// The name is the same for every dump of the series, so a kill leaves no pile of them.
	partial := filepath.Join(filepath.Dir(path), "."+filepath.Base(d.Path)+".partial")
	_ = os.Remove(partial) // if it stays, creating it fails
	f, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	var wanted func(*config.Peer) bool
	if d.Peers != nil {
		wanted = d.Peers.Covers
	}
	if filepath.Ext(path) == ".gz" {
		packed := gzip.NewWriter(f)
		err = errors.Join(s.dump(ctx, d.View, wanted, packed), packed.Close())
	} else {
		err = s.dump(ctx, d.View, wanted, f)
	}
	err = errors.Join(err, f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	return nil
}
