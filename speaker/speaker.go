// Package speaker is a running BGP route server: its sessions, its five views and its
// BMP stations. Another program can embed it with New and Run.
//
// One goroutine owns the tables. Sessions, stations and callers hand it work, and
// anything long is done in slices, so that no route waits for it. The tables
// themselves are an engine, which has no goroutine and is told the time.
package speaker

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/rpki"
	"github.com/ribglass/ribglass/internal/session"
	"github.com/ribglass/ribglass/policy"
)

// A Config is a whole, validated configuration.
type Config = config.Config

// LoadConfig reads a configuration file. Its error lists every problem.
func LoadConfig(path string) (*Config, error) { return config.Load(path) }

// ParseConfig reads a configuration. Errors call it name, and its relative paths
// start at dir.
func ParseConfig(text []byte, name, dir string) (*Config, error) {
	return config.Parse(text, name, dir)
}

// A Speaker is safe for concurrent use. Its requests wait until Run has been called.
type Speaker struct {
	log      *logrus.Logger
	started  time.Time
	config   atomic.Pointer[Config]
	sessions *session.Manager
	rpki     *rpki.Source
	links    sync.Map // *session.Session to *running

	engine  *engine // the loop's alone, but for its exporter's stations
	events  chan event
	calls   chan call
	wakeups chan struct{}
	stopped chan struct{}

	applying sync.Mutex // guards the rest
	stations stations
	closed   bool
}

// New binds the listeners and starts the sessions. Run must follow.
func New(cfg *Config, log *logrus.Logger) (*Speaker, error) {
	s := &Speaker{
		log:     log,
		started: time.Now(),
		events:  make(chan event, maxEvents),
		calls:   make(chan call),
		wakeups: make(chan struct{}, 1),
		stopped: make(chan struct{}),
	}
	s.engine = newEngine(s.started, (*host)(s), identity(), log)
	s.sessions = session.NewManager((*handler)(s), log)
	s.rpki = rpki.NewSource(log, func(change rpki.Change) {
		_ = s.do(context.Background(), func(e *engine) { e.revalidate(change) }) // fails only at the end
	})
	s.engine.beginStartup(cfg, s.rpki.Status, s.sessions.SetRestarting)
	if err := s.apply(cfg, func(f func(*engine)) error { f(s.engine); return nil }); err != nil {
		s.sessions.Close()
		return nil, err
	}
	return s, nil
}

func identity() bmpexport.Identity {
	id := bmpexport.Identity{Description: "ribglass", Name: "ribglass", Open: session.LocRIBOpen}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		id.Description += " " + info.Main.Version
	}
	if name, err := os.Hostname(); err == nil && name != "" {
		id.Name = name
	}
	return id
}

// Run routes until ctx ends. It then sends every peer a Cease and every station a
// Termination, and returns when all its goroutines have. Call it once.
func (s *Speaker) Run(ctx context.Context) error {
	looping, stopLoop := context.WithCancel(context.Background())
	defer stopLoop()
	var helpers sync.WaitGroup
	helpers.Go(func() { s.loop(looping) })
	helpers.Go(func() { s.rpki.Run(ctx) })
	for _, duty := range s.duties() {
		helpers.Go(func() { duty(ctx) })
	}
	<-ctx.Done()

	s.applying.Lock()
	s.closed = true
	s.applying.Unlock()
	// Peers are not sent the withdrawal of each other's routes on the way down.
	err := s.do(looping, func(e *engine) { e.stopping = true })
	s.sessions.Close()
	err = errors.Join(err, s.do(looping, func(e *engine) { e.bmp.Terminate() }))
	s.stations.close()
	stopLoop()
	helpers.Wait()
	return err
}

// Config returns the configuration in force.
func (s *Speaker) Config() *Config { return s.config.Load() }

// Addrs returns the addresses that BGP listens on.
func (s *Speaker) Addrs() []netip.AddrPort { return s.sessions.Addrs() }

// Apply puts a configuration in force. After an error nothing has changed. The routes
// follow in the background, which Settle waits for.
func (s *Speaker) Apply(ctx context.Context, cfg *Config) error {
	return s.apply(cfg, func(f func(*engine)) error { return s.do(ctx, f) })
}

func (s *Speaker) apply(cfg *Config, do func(func(*engine)) error) error {
	policies, err := policy.Compile(cfg)
	if err != nil {
		return err
	}
	if cfg.RPKI != nil {
		for _, path := range cfg.RPKI.Files {
			if _, err := rpki.CheckFile(path); err != nil {
				return err
			}
		}
	}
	s.applying.Lock()
	defer s.applying.Unlock()
	if s.closed {
		return ErrStopped
	}
	bound, err := s.stations.bind(cfg)
	if err != nil {
		return err
	}
	if err := s.sessions.Listen(cfg.Listen); err != nil {
		bound.close()
		return fmt.Errorf("listen: %w", err)
	}
	old := s.Config()
	err = do(func(e *engine) {
		e.configure(cfg, policies)
		s.configureMirroring(cfg)
		s.sessions.Configure(cfg)
		s.config.Store(cfg)
	})
	if err != nil {
		bound.close()
		return errors.Join(err, s.sessions.Listen(old.Listen))
	}
	s.rpki.Configure(cfg.RPKI)
	s.stations.configure(cfg, s.engine.bmp, bound)
	for _, warning := range cfg.Warnings {
		s.log.Warn(warning.String())
	}
	return nil
}

func (s *Speaker) configureMirroring(cfg *Config) {
	for i := range cfg.Peers {
		var in, out bool
		for j := range cfg.Stations {
			if st := &cfg.Stations[j]; (st.MirrorIn || st.MirrorOut) && st.Peers.Covers(&cfg.Peers[i]) {
				in, out = in || st.MirrorIn, out || st.MirrorOut
			}
		}
		s.sessions.SetMirroring(cfg.Peers[i].Address, in, out)
	}
}

// Settle waits until the tables have worked in every change of configuration, ROAs
// and sessions so far. Peers and stations may not have read the results yet.
func (s *Speaker) Settle(ctx context.Context) error {
	settled := make(chan struct{})
	select {
	case s.events <- event{run: func(e *engine) { e.sweep.add(job{done: func() { close(settled) }, follows: true}) }}:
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
