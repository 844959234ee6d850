package speaker

import (
	"context"
	"errors"
	"fmt"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/policy"
)

// Apply puts a configuration in force. After an error nothing has changed. The routes
// follow in the background, which Settle waits for.
func (s *Speaker) Apply(ctx context.Context, cfg *Config) error {
	return s.apply(ctx, cfg, s.doer(ctx))
}

func (s *Speaker) apply(ctx context.Context, cfg *Config, do engine.Do) error {
	policies, err := compile(cfg)
	if err != nil {
		return err
	}
	s.applying.Lock()
	defer s.applying.Unlock()
	if s.closed {
		return ErrStopped
	}
	release, err := s.bfd.Bind(cfg)
	if err != nil {
		return err
	}
	defer release()
	bound, err := s.stations.bind(cfg)
	if err != nil {
		return err
	}
	if err := s.sessions.Listen(cfg.Listen); err != nil {
		bound.close()
		return fmt.Errorf("listen: %w", err)
	}
	old := s.Config()
	err = do(func(e *engine.Engine) {
		e.Configure(cfg, policies)
		s.configureArchive(ctx, e, old, cfg)
		s.configureMirroring(cfg)
		s.sessions.Configure(cfg)
		s.config.Store(cfg)
	})
	if err != nil {
		bound.close()
		return errors.Join(err, s.sessions.Listen(old.Listen))
	}
	s.bfd.Configure(cfg, s.sessions.FailsOnAdminDown)
	s.rpki.Configure(cfg.RPKI)
	s.stations.configure(cfg, s.exporter, bound)
	for _, warning := range cfg.Warnings {
		s.log.Warn(warning.String())
	}
	return nil
}

// compile also makes sure that the VRP files can be read.
func compile(cfg *Config) (*policy.Set, error) {
	policies, err := policy.Compile(cfg)
	if err != nil || cfg.RPKI == nil {
		return policies, err
	}
	for _, path := range cfg.RPKI.Files {
		if _, err := rpki.CheckFile(path); err != nil {
			return nil, err
		}
	}
	return policies, nil
}

func (s *Speaker) configureMirroring(cfg *Config) {
	for i := range cfg.Peers {
		var in, out bool
		for j := range cfg.Stations {
			if st := &cfg.Stations[j]; (st.MirrorIn || st.MirrorOut) && st.Covers(&cfg.Peers[i]) {
				in, out = in || st.MirrorIn, out || st.MirrorOut
			}
		}
		s.sessions.SetMirroring(cfg.Peers[i].Address, in, out)
	}
}

// Settle waits until the tables have applied every change of configuration, ROAs
// and sessions so far. Peers and stations may not have read the results yet.
func (s *Speaker) Settle(ctx context.Context) error {
	settled := make(chan struct{})
	select {
	case s.events <- engine.Event{Run: func(e *engine.Engine) { e.Control().WhenSettled(func() { close(settled) }) }}:
	case <-s.stopped:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case <-settled:
		return nil
	case <-s.stopped:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}
