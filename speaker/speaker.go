// Package speaker is a running BGP route server: its sessions, its five views and its
// BMP stations. Another program can embed it with New and Run.
//
// One goroutine owns the tables. Sessions, stations and callers give it work, and
// anything long is done in slices, so that no route waits for it.
package speaker

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/archive"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/logqueue"
	"github.com/ribglass/ribglass/internal/protocol/bfd"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/protocol/session"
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
	bfd      *bfd.Manager
	rpki     *rpki.Source
	vrps     atomic.Pointer[rpki.Table]      // the latest that rpki has published
	archive  atomic.Pointer[archive.Archive] // nil while it is off
	running  sync.Map                        // *session.Session to *running
	writers  writers

	// These are the loop's alone, but for the exporter's stations.
	engine   *engine.Engine
	exporter *bmpexport.Exporter
	owners   map[*engine.Session]*session.Session

	archiveClosed <-chan struct{} // by the latest archive that was closed

	events  chan engine.Event
	calls   chan call
	wakeups chan struct{}
	stopped chan struct{}

	// Run sets these, for Handover.
	peerStates  []session.PeerState
	bfdSessions []bfd.Saved

	applying sync.Mutex // guards the rest
	stations stations
	closed   bool
}

// New binds the listeners and starts the sessions. Run must follow. Lines reach log
// through a bounded queue, so a writer or hook that blocks loses lines and delays no route.
func New(cfg *Config, log *logrus.Logger) (*Speaker, error) { return Resume(cfg, nil, log) }

// Resume is New for the successor of a speaker that has ended with ErrRestart. With a
// nil Handover, it is New.
func Resume(cfg *Config, from *Handover, log *logrus.Logger) (*Speaker, error) {
	log = logqueue.For(log).Logger()
	s := &Speaker{
		log:     log,
		started: time.Now(),
		events:  make(chan engine.Event, maxEvents),
		calls:   make(chan call),
		wakeups: make(chan struct{}, 1),
		owners:  map[*engine.Session]*session.Session{},
		stopped: make(chan struct{}),
		writers: writers{size: runtime.GOMAXPROCS(0)},
	}
	s.engine = engine.New(s.started, (*host)(s).Wake, session.ResetFor)
	s.exporter = bmpexport.ForJournal((*host)(s), s.engine.Journal(), identity(), log)
	s.engine.SetMonitor(s.exporter)
	s.sessions = session.NewManager((*handler)(s), log)
	s.bfd = bfd.NewManager(s.bfdFailed, log)
	s.rpki = rpki.NewSource(log, func(change rpki.Change) {
		s.vrps.Store(change.Table)
		_ = s.do(context.Background(), func(e *engine.Engine) { // fails only at the end
			e.RecordEvent(rpkiEvent(change))
			e.SetVRPs(vrpChangeOf(change))
		})
	})
	start := engine.Start{VRPSources: s.vrpSources}
	if from == nil {
		start.Awaited = awaitedPeers(cfg, s.started)
	} else {
		start.Awaited, start.Draining = from.awaited(cfg), from.Draining
		s.restore(cfg, from)
	}
	s.engine.Begin(cfg, start)
	s.sessions.SetRestarting(len(start.Awaited) > 0)
	s.carryOut(s.engine.TakeOutput())
	if err := s.apply(context.Background(), cfg, func(f func(*engine.Engine)) error { f(s.engine); return nil }); err != nil {
		s.sessions.Close()
		s.bfd.Close()
		logqueue.For(log).Flush()
		return nil, err
	}
	if from != nil {
		originateAgain(s.engine, from.Routes)
	}
	return s, nil
}

func vrpChangeOf(c rpki.Change) engine.VRPChange {
	if c.Table == nil {
		return engine.VRPChange{}
	}
	return engine.VRPChange{Table: c.Table, Covers: c.Covers}
}

func (s *Speaker) vrpSources() (sources []engine.VRPSource) {
	for _, status := range s.rpki.Status() {
		sources = append(sources, engine.VRPSource{Address: status.Address, Reported: status.Reported, Failed: status.Error != ""})
	}
	return sources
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
// If the cause of ctx is ErrRestart, peers with graceful restart get no Cease.
func (s *Speaker) Run(ctx context.Context) error {
	defer logqueue.For(s.log).Flush()
	looping, stopLoop := context.WithCancel(context.Background())
	defer stopLoop()
	var helpers sync.WaitGroup
	helpers.Go(func() { s.loop(looping) })
	helpers.Go(func() { s.rpki.Run(ctx) })
	for _, job := range s.backgroundJobs() {
		helpers.Go(func() { job(ctx) })
	}
	<-ctx.Done()

	s.applying.Lock()
	s.closed = true
	s.applying.Unlock()
	// Peers are not sent the withdrawal of each other's routes on the way down.
	err := s.do(looping, func(e *engine.Engine) { e.Control().Stop() })
	if errors.Is(context.Cause(ctx), ErrRestart) {
		s.bfdSessions = s.bfd.CloseForRestart()
		s.peerStates = s.sessions.CloseForRestart()
	} else {
		s.sessions.Close()
		s.bfd.Close()
	}
	err = errors.Join(err, s.do(looping, func(e *engine.Engine) {
		e.RecordEvent(stopEvent(context.Cause(ctx)))
		s.exporter.Terminate()
	}))
	s.stations.close()
	stopLoop()
	helpers.Wait()
	s.closeArchive()
	return err
}

// Config returns the configuration in force.
func (s *Speaker) Config() *Config { return s.config.Load() }

// Addrs returns the addresses that BGP listens on.
func (s *Speaker) Addrs() []netip.AddrPort { return s.sessions.Addrs() }
