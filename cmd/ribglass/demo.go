package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ribglass/ribglass/internal/app/demo"
)

func init() { register(newDemoCommand) }

type demoOptions struct {
	dump       string
	json, stay bool
	stateDir   string // of the archive; empty without stay
	http       netip.AddrPort
	log        *logrus.Logger
}

func newDemoCommand() *cobra.Command {
	var options demoOptions
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run a small exchange on loopback and show what a BMP station sees",
		Long: `Demo starts the route server, a few members and a BMP station on loopback, over
real TCP, and prints what the station decoded. It needs no root, no file and no
other program.`,
		Example: `  ribglass demo
  ribglass demo --stay
  ribglass demo --mrt updates.20260101.0000.gz --json`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if command.Flags().Changed("mrt") && options.dump == "" {
				return usageError("--mrt needs the name of a file")
			}
			if options.http.IsValid() && !options.stay {
				return usageError("--http needs --stay")
			}
			ctx, stop := signal.NotifyContext(command.Context(), syscall.SIGTERM, os.Interrupt)
			defer stop()
			err := runDemo(ctx, options, command.OutOrStdout(), command.ErrOrStderr())
			if err != nil && ctx.Err() != nil {
				return errors.New("interrupted")
			}
			return err
		},
	}
	command.Flags().StringVar(&options.dump, "mrt", "", "play an MRT `file` as the members: a table or updates; plain, gzip or bzip2")
	command.Flags().BoolVar(&options.json, "json", false, "print only the number of routes that the station holds in each view")
	command.Flags().BoolVar(&options.stay, "stay", false, "stay up with routes moving and serve the looking glass, with an archive, until interrupted")
	command.Flags().Func("http", "with --stay, the looking glass's `address:port` (default "+defaultDemoHTTP.String()+", or a free port)", func(text string) (err error) {
		options.http, err = netip.ParseAddrPort(text)
		return err
	})
	command.MarkFlagsMutuallyExclusive("json", "stay")
	options.log = addLogFlags(command, logrus.ErrorLevel)
	return command
}

func runDemo(ctx context.Context, options demoOptions, stdout, stderr io.Writer) (err error) {
	if options.stay {
		options.stateDir, err = os.MkdirTemp("", "ribglass-demo-")
		if err != nil {
			return fmt.Errorf("no place for the demo's archive: %w", err)
		}
		defer os.RemoveAll(options.stateDir)
	}
	exchange, err := startDemo(ctx, options, stderr)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, exchange.Close()) }()
	if options.json {
		return exchange.ReportJSON(stdout, stderr)
	}
	out := demo.Output{Writer: stdout, Color: drawsOnTerminal(stdout) && os.Getenv("NO_COLOR") == ""}
	if err := exchange.Report(ctx, out); err != nil {
		return err
	}
	if options.stay {
		lookingGlass, err := startDemoLookingGlass(exchange.Speaker(), options.http, options.log, stdout)
		if err != nil {
			return err
		}
		defer lookingGlass.Close()
		ticker := time.NewTicker(time.Second)
		defer ticker.Stop()
		return exchange.Stay(ctx, ticker.C, out)
	}
	if options.dump == "" {
		_, err = fmt.Fprintln(stdout, "\nNext: add --stay to watch routes move, or --mrt FILE to play a real table.")
	}
	return err
}

func startDemo(ctx context.Context, options demoOptions, stderr io.Writer) (*demo.Exchange, error) {
	if options.dump == "" {
		return demo.PlayTour(ctx, options.stateDir, options.log)
	}
	dump, err := os.Open(options.dump)
	if err != nil {
		return nil, err
	}
	defer dump.Close()
	meter := demo.NewMeter(stderr, drawsOnTerminal(stderr))
	defer meter.Clear()
	exchange, err := demo.PlayDump(ctx, dump, options.stateDir, options.log, func(progress demo.Progress) { meter.Show(time.Now(), progress) })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", options.dump, err)
	}
	return exchange, nil
}

func drawsOnTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}
