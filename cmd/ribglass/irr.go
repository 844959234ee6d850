package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/registry/irr"
	"github.com/ribglass/ribglass/internal/registry/peeringdb"
)

func init() { register(newIRRCommand) }

func newIRRCommand() *cobra.Command {
	command := newParentCommand("irr", "Keep members' IRR prefix and origin lists")
	refresh := &cobra.Command{
		Use:   "refresh [AS-SET...]",
		Short: "Expand members' AS-SETs with bgpq4",
		Long: `Expands every member's AS-SETs and route-sets, or those named, into irr.directory.
With no names, it first asks PeeringDB, if peeringdb is on and a refresh is due.
A set that fails keeps its data, and makes the exit status 1. A running speaker
takes the new files at "ribglass reload --sets". With irr.refresh, the server
does all this by itself.`,
		Example: "  ribglass irr refresh -c exchange.yaml --running; ribglass reload --sets",
	}
	path := addConfigFileFlag(refresh)
	var options irr.Options
	flags := refresh.Flags()
	flags.IntVar(&options.Jobs, "jobs", 4, fmt.Sprintf("AS-SETs at a time, up to %d; overrides irr.jobs", config.MaxIRRJobs))
	flags.DurationVar(&options.Timeout, "timeout", 5*time.Minute, "the limit for one run of bgpq4; overrides irr.timeout")
	flags.BoolVar(&options.AllowEmpty, "allow-empty", false, "take an answer with no prefixes at all, or a set that the registry does not know")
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
	if !c.Flags().Changed("jobs") {
		options.Jobs = cfg.IRRRefresh.Jobs
	}
	if !c.Flags().Changed("timeout") {
		options.Timeout = cfg.IRRRefresh.Timeout
	}
	var asSets []string
	for _, name := range named {
		if !config.ValidASSetName(name) {
			return usageError("%q is not the name of an AS-SET or a route-set", name)
		}
		asSets = append(asSets, strings.ToUpper(name))
	}
	var served []*config.Config
	if running {
		server, err := runningOutline(c, cfg.Dir)
		if err != nil {
			return err
		}
		served = append(served, server)
	}
	ctx, stop := signal.NotifyContext(c.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var peeringDBErr error
	if len(named) == 0 {
		served = append(served, cfg)
		peeringDBErr = refreshPeeringDB(ctx, c, cfg.PeeringDB, served)
		if cfg.PeeringDB != nil && cfg.IRR.Directory == "" {
			return peeringDBErr
		}
	}
	for _, outline := range served {
		if outline.PeeringDB != nil { // its answers may name other AS-SETs now
			if outline, err = config.ParseOutline(outline.Text(), outline.Name, outline.Dir); err != nil {
				return err
			}
		}
		asSets = append(asSets, irr.ASSets(outline)...)
	}
	return errors.Join(peeringDBErr, expandASSets(ctx, c, cfg.IRR, slices.Compact(slices.Sorted(slices.Values(asSets))), options))
}

func refreshPeeringDB(ctx context.Context, c *cobra.Command, settings *config.PeeringDB, configs []*config.Config) error {
	if settings == nil || settings.Refresh == 0 {
		return nil
	}
	settings, err := config.ReadAPIKey(settings)
	if err != nil {
		return err
	}
	// The file may serve members that these configurations lack, so it loses no AS here.
	old, _ := config.ReadNetworks(settings.File)
	members := slices.Collect(maps.Keys(old))
	for _, cfg := range configs {
		members = append(members, peeringdb.Members(cfg)...)
	}
	result, err := peeringdb.NewClient(buildVersion()).Refresh(ctx, settings, slices.Compact(slices.Sorted(slices.Values(members))))
	next := result.Next.Format(time.RFC3339)
	switch failure := peeringdb.LastFailure(settings); {
	case err != nil:
		return fmt.Errorf("PeeringDB's data stays as it was: %w", err)
	case result.Asked:
		c.PrintErrln("PeeringDB: refreshed")
	case result.Next.Equal(failure.Retry):
		return fmt.Errorf("PeeringDB is not asked before %s, after this failure: %s", next, failure.Error)
	default:
		c.PrintErrln("PeeringDB: not due before", next)
	}
	return nil
}

func expandASSets(ctx context.Context, c *cobra.Command, registry config.IRR, asSets []string, options irr.Options) error {
	var (
		done, changed int
		failed        []string
	)
	err := irr.Refresh(ctx, registry, asSets, options, func(r irr.Result) {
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
