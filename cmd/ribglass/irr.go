package main

import (
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/registry/irr"
)

func init() { register(newIRRCommand) }

func newIRRCommand() *cobra.Command {
	command := newParentCommand("irr", "Keep members' IRR prefix and origin lists")
	refresh := &cobra.Command{
		Use:   "refresh [AS-SET...]",
		Short: "Expand members' AS-SETs with bgpq4",
		Long: `Expands every member's AS-SET, or those named, into irr.directory. An AS-SET
that fails keeps its files, and makes the exit status 1. A running speaker
takes the new files at "ribglass reload --sets".`,
		Example: "  ribglass irr refresh -c exchange.yaml --running; ribglass reload --sets",
	}
	path := addConfigFileFlag(refresh)
	var options irr.Options
	flags := refresh.Flags()
	flags.IntVar(&options.Jobs, "jobs", 4, fmt.Sprintf("AS-SETs at a time, up to %d", irr.MaxJobs))
	flags.DurationVar(&options.Timeout, "timeout", 5*time.Minute, "the limit for one run of bgpq4")
	flags.BoolVar(&options.AllowEmpty, "allow-empty", false, "take an answer that empties a list, or an AS-SET that the registry does not know")
	flags.StringVar(&options.Program, "bgpq4", "bgpq4", "the `program` to run")
	running := flags.Bool("running", false, "also expand the AS-SETs of the running server's members, such as those added by command")
	addConnectionFlags(refresh)
	refresh.RunE = func(c *cobra.Command, named []string) error { return refreshIRR(c, *path, named, *running, options) }
	command.AddCommand(refresh)
	return command
}

func refreshIRR(c *cobra.Command, path string, named []string, running bool, options irr.Options) error {
	if err := options.Check(); err != nil {
		return usageError("%v", err)
	}
	cfg, err := config.LoadOutline(path)
	if err != nil {
		return err
	}
	asSets := irr.ASSets(cfg)
	if len(named) > 0 {
		asSets = nil
		for _, name := range named {
			if !config.ValidASSetName(name) {
				return usageError("%q is not the name of an AS-SET", name)
			}
			asSets = append(asSets, strings.ToUpper(name))
		}
	}
	if running {
		more, err := runningASSets(c, cfg.Dir)
		if err != nil {
			return err
		}
		asSets = slices.Compact(slices.Sorted(slices.Values(append(asSets, more...))))
	}
	ctx, stop := signal.NotifyContext(c.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var (
		done, changed int
		failed        []string
	)
	err = irr.Refresh(ctx, cfg.IRR, asSets, options, func(r irr.Result) {
		done++
		outcome := fmt.Sprintf("%d IPv4, %d IPv6, %d origins", r.IPv4, r.IPv6, r.Origins)
		switch {
		case r.Err != nil:
			outcome, failed = "failed: "+r.Err.Error(), append(failed, r.ASSet)
		case r.Changed:
			outcome, changed = outcome+", changed", changed+1
		}
		c.PrintErrf("[%d/%d] %s: %s\n", done, len(asSets), r.ASSet, outcome)
	})
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintf(c.OutOrStdout(), "%d changed, %d unchanged, %d failed\n", changed, done-changed-len(failed), len(failed)); err != nil {
		return err
	}
	if failed != nil {
		return fmt.Errorf("left as they were: %s", strings.Join(failed, " "))
	}
	return nil
}
