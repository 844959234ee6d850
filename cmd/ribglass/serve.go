package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/api"
	"github.com/ribglass/ribglass/internal/transaction"
	"github.com/ribglass/ribglass/internal/web"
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
SIGINT sends Cease to every peer and Termination to every station, and exits 0.`,
		Args: cobra.NoArgs,
	}
	path, log := addConfigFileFlag(command), addLogFlags(command, logrus.InfoLevel)
	command.RunE = func(command *cobra.Command, _ []string) error { return serve(command.Context(), *path, log) }
	return command
}

func serve(ctx context.Context, path string, log *logrus.Logger) error {
	// Caught from the start: a SIGHUP during a long load would end the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGTERM, os.Interrupt)
	defer stop()

	preferHugePages()
	transactions, err := transaction.Open(path, log)
	if err != nil {
		return err
	}
	cfg := transactions.Config()
	server, err := speaker.New(cfg, log)
	if err != nil {
		transactions.Close()
		return err
	}
	collectSooner()
	control := api.NewServer(server, transactions, buildVersion(), log)
	defer control.Close()
	glass := web.NewServer(server, web.Options{Version: buildVersion(), Revision: transactions.Current, Log: log})
	defer glass.Close()
	defer transactions.Close() // first, so that no change can open another listener
	if err := transactions.Start(server, control.Prepare, glass.Prepare); err != nil {
		stop()
		_ = server.Run(ctx) // returns at once, and closes the listeners
		return err
	}
	stopped := make(chan error, 1)
	go func() { stopped <- server.Run(ctx) }()
	log.WithFields(logrus.Fields{"version": buildVersion(), "asn": cfg.ASN, "listen": server.Addrs(), "peers": len(cfg.Peers)}).Info("serving")
	notifySystemd(log, daemon.SdNotifyReady)

	for {
		select {
		case <-hangups:
			notifySystemd(log, daemon.SdNotifyReloading)
			_, _ = transactions.Apply(ctx, transaction.Reload(), transaction.Options{Caller: "SIGHUP"}) // it logs the outcome
			notifySystemd(log, daemon.SdNotifyReady)
		case <-ctx.Done():
			stop() // a second signal ends the process at once
			log.Info("stopping")
			notifySystemd(log, daemon.SdNotifyStopping)
			return <-stopped
		case err := <-stopped:
			return err
		}
	}
}
