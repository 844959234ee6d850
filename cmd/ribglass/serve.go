package main

import (
	"context"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/api"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/app/web"
	"github.com/ribglass/ribglass/internal/logqueue"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/speaker"
)

func init() { register(newServeCommand) }

func newServeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "serve -c FILE",
		Short: "Run the route server",
		Long: `Serve runs the route server in the foreground and logs to standard error.
With a state-dir, it starts from the newest revision unless FILE was edited since.

SIGHUP reloads the configuration; one with errors changes nothing. SIGTERM or
SIGINT sends Cease to every peer and Termination to every station, and exits 0.
"ribglass restart" replaces the program while peers keep our routes.`,
		Args: cobra.NoArgs,
	}
	path, log := addConfigFileFlag(command), addLogFlags(command, logrus.InfoLevel)
	checkOnly := command.Flags().Bool(checkFlag, false, "only say whether the handover on standard input could be run")
	cobra.CheckErr(command.Flags().MarkHidden(checkFlag))
	command.RunE = func(command *cobra.Command, _ []string) error {
		if *checkOnly {
			return checkHandover(*path, command.InOrStdin(), command.OutOrStdout())
		}
		return serve(command.Context(), *path, log)
	}
	return command
}

// fileCheckInterval is how often the file is compared with the running configuration, for the log.
const fileCheckInterval = time.Minute

// A server is the parts of a running route server.
type server struct {
	log          *logrus.Logger
	transactions *transaction.Manager
	speaker      *speaker.Speaker
	control      *api.Server
	lookingGlass *web.Server
	registries   *keeper.Keeper
	restarter    *restarter
}

func serve(ctx context.Context, path string, log *logrus.Logger) error {
	// Caught from the start: a SIGHUP during a long load would end the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGTERM, os.Interrupt)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	preferHugePages()
	s, err := newServer(path, log)
	if err != nil {
		return err
	}
	next, err := s.run(ctx, hangups)
	s.close()
	if next == nil || err != nil || ctx.Err() != nil {
		return err
	}
	stop()
	return next.execute(log)
}

func newServer(path string, log *logrus.Logger) (*server, error) {
	s := &server{log: log, restarter: &restarter{program: ownProgram(), accepted: make(chan *restart, 1)}}
	from, err := inheritedHandover()
	if err != nil {
		return nil, err
	}
	var state *speaker.Handover
	if from == nil {
		s.transactions, err = transaction.Open(path, log)
	} else {
		s.transactions, err = transaction.Resume(path, &from.Config, log)
		state = from.Speaker
		s.restarter.program, s.restarter.count, s.restarter.failure = from.Program, from.Restarts, from.Failure
	}
	if err != nil {
		return nil, err
	}
	setGCPercent(liveHeap(), 0, 0)
	s.speaker, err = speaker.Resume(s.transactions.Config(), state, log)
	if err != nil {
		s.transactions.Close()
		return nil, err
	}
	s.restarter.transactions = s.transactions
	s.control = api.NewServer(s.speaker, s.transactions, buildVersion(), log)
	s.control.SetProcess(s.restarter)
	s.registries = keeper.New(s.transactions, buildVersion(), log)
	s.control.SetRegistries(s.registries.Report)
	s.lookingGlass = web.NewServer(s.speaker, web.Options{
		Version: buildVersion(), Revision: s.transactions.Current, Log: log,
		File: s.fileState, DroppedLogLines: logqueue.For(log).Dropped, Registries: s.registries.Report,
	})
	return s, nil
}

func (s *server) fileState() web.FileState {
	status := s.transactions.CheckFile()
	return web.FileState{Differs: status.Difference != "", ReloadFailed: !status.Failure.Time.IsZero()}
}

func (s *server) close() {
	s.transactions.Close() // first, so that no change can open another listener
	s.lookingGlass.Close()
	s.control.Close()
}

// run routes until ctx ends, or until it has stopped the speaker for the restart that it returns.
func (s *server) run(ctx context.Context, hangups <-chan os.Signal) (*restart, error) {
	routing, stopRouting := context.WithCancelCause(ctx)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer stopRouting(nil)
	if err := s.transactions.Start(s.speaker, s.control.Prepare, s.lookingGlass.Prepare, s.registries.Prepare, warnOfDescriptorLimit(s.log)); err != nil {
		// Peers that hold our routes from the last run keep them for the next attempt.
		stopRouting(speaker.ErrRestart)
		_ = s.speaker.Run(routing) // returns at once, and closes the listeners
		return nil, err
	}
	stopped := make(chan error, 1)
	tasks.Go(func() { stopped <- s.speaker.Run(routing) })
	cfg := s.transactions.Config()
	s.log.WithFields(logrus.Fields{"version": buildVersion(), "asn": cfg.ASN, "listen": s.speaker.Addrs(), "peers": len(cfg.Peers)}).Info("serving")
	notifySystemd(s.log, daemon.SdNotifyReady)
	tasks.Go(func() { pingWatchdog(routing, s.log, s.askTables) })
	tasks.Go(func() { s.registries.Run(routing) })
	tasks.Go(func() { tuneGC(routing, s.speaker) })

	fileCheck := time.NewTicker(fileCheckInterval)
	defer fileCheck.Stop()
	for {
		select {
		case <-hangups:
			notifySystemd(s.log, daemon.SdNotifyReloading)
			_, _ = s.transactions.Reload(ctx, false, transaction.Options{Caller: "SIGHUP"}) // it logs the outcome
			notifySystemd(s.log, daemon.SdNotifyReady)
		case <-fileCheck.C:
			s.transactions.CheckFile()
		case next := <-s.restarter.accepted:
			s.log.Info("restarting")
			notifySystemd(s.log, daemon.SdNotifyReloading)
			s.control.Close() // first, so that the handover includes every change that a caller was told is done
			stopRouting(speaker.ErrRestart)
			err := <-stopped
			next.handover.Speaker = s.speaker.Handover()
			return next, err
		case <-ctx.Done():
			s.log.Info("stopping")
			notifySystemd(s.log, daemon.SdNotifyStopping)
			return nil, <-stopped
		}
	}
}

func (s *server) askTables(ctx context.Context) error {
	_, err := s.speaker.Status(ctx)
	return err
}
