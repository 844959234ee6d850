// Package irr keeps the files that members' AS-SETs and route-sets expand to. It runs
// bgpq4, and replaces a set's files only if all its answers are valid, so a registry's
// outage never empties a filter. It does not notify a running speaker.
package irr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// Options say how to refresh.
type Options struct {
	Program    string        // bgpq4's name or path
	Jobs       int           // AS-SETs at a time
	Timeout    time.Duration // for one run of bgpq4
	AllowEmpty bool          // take an answer with no prefixes or no origins
}

// A Result is the outcome for one AS-SET. With an error, its lists are as they were.
type Result struct {
	ASSet      string
	IPv4, IPv6 int // entries
	Origins    int
	Changed    bool
	Err        error
}

// ASSets lists the AS-SETs of a configuration's peers, each once.
func ASSets(cfg *config.Config) []string {
	var names []string
	for _, p := range cfg.Peers {
		names = append(names, p.IRR.ASSets...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Check refuses options that are out of range.
func (o Options) Check() error {
	switch {
	case o.Jobs < 1 || o.Jobs > config.MaxIRRJobs:
		return fmt.Errorf("the number of jobs must be from 1 to %d", config.MaxIRRJobs)
	case o.Timeout <= 0:
		return errors.New("the timeout must be above zero")
	}
	return nil
}

// Refresh expands each AS-SET, and calls progress as each one ends, one call at a time. It
// returns only errors that affect all AS-SETs.
func Refresh(ctx context.Context, registry config.IRR, asSets []string, options Options, progress func(Result)) error {
	if registry.Directory == "" {
		return errors.New("there is nowhere to keep the answers: add `irr: {directory: irr}` to the configuration")
	}
	if err := options.Check(); err != nil {
		return err
	}
	if _, err := exec.LookPath(options.Program); err != nil {
		return fmt.Errorf("bgpq4 is needed to expand AS-SETs: %w", err)
	}
	if err := os.MkdirAll(registry.Directory, 0o755); err != nil {
		return err
	}
	removeLeftovers(registry.Directory)
	scratch, err := os.MkdirTemp(registry.Directory, scratchPrefix)
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	var (
		r          = refresher{registry, options, scratch}
		slots      = make(chan struct{}, options.Jobs)
		workers    sync.WaitGroup
		reporting  sync.Mutex
		unrecorded error
	)
	for _, name := range slices.Compact(slices.Sorted(slices.Values(asSets))) {
		slots <- struct{}{}
		if ctx.Err() != nil {
			break
		}
		workers.Go(func() {
			defer func() { <-slots }()
			result := Result{ASSet: name}
			result.Err = r.refresh(ctx, &result)
			reporting.Lock()
			defer reporting.Unlock()
			if ctx.Err() == nil {
				unrecorded = cmp.Or(unrecorded, r.record(result))
			}
			progress(result)
		})
	}
	workers.Wait()
	return cmp.Or(ctx.Err(), unrecorded)
}

const scratchPrefix = ".refresh-"

// removeLeftovers deletes the drafts of a refresh that was killed.
func removeLeftovers(directory string) {
	entries, _ := os.ReadDir(directory)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), scratchPrefix) {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > 24*time.Hour {
			_ = os.RemoveAll(filepath.Join(directory, entry.Name()))
		}
	}
}
