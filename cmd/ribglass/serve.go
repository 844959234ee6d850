package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/speaker"
)

func init() { register(newServeCommand) }

func newServeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "serve -c FILE",
		Short: "Run the route server",
		Long: `Serve runs the route server in the foreground and logs to standard error.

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

	cfg, err := loadForServing(path, log)
	if err != nil {
		return err
	}
	server, err := speaker.New(cfg, log)
	if err != nil {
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
			reloadOnSignal(ctx, server, path, log)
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

func loadForServing(path string, log *logrus.Logger) (*speaker.Config, error) {
	cfg, err := speaker.LoadConfig(path)
	if err != nil {
		return nil, err
	}
	for _, warning := range cfg.Warnings {
		log.Warn(warning.String())
	}
	return cfg, nil
}

func reloadOnSignal(ctx context.Context, server *speaker.Speaker, path string, log *logrus.Logger) {
	cfg, err := loadForServing(path, log)
	if err == nil {
		err = server.Apply(ctx, cfg)
	}
	if err != nil {
		log.WithError(err).Error("reload failed; the running configuration stays")
		return
	}
	log.WithField("file", path).Info("reloaded")
}
