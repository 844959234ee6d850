// Package irr keeps the files that members' AS-SETs expand to. It runs bgpq4, and replaces
// an AS-SET's files only if all three answers are valid, so a registry's outage never
// empties a filter. It does not notify a running speaker.
package irr

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// MaxJobs bounds the queries in flight; public registries limit connections.
const MaxJobs = 64

// Options say how to refresh.
type Options struct {
	Program    string        // bgpq4's name or path
	Jobs       int           // AS-SETs at a time
	Timeout    time.Duration // for one run of bgpq4
	AllowEmpty bool          // take an answer that empties a list
}

// A Result is the outcome for one AS-SET. With an error, its files are as they were.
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
	case o.Jobs < 1 || o.Jobs > MaxJobs:
		return fmt.Errorf("the number of jobs must be from 1 to %d", MaxJobs)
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
	var (
		r         = refresher{registry, options}
		slots     = make(chan struct{}, options.Jobs)
		workers   sync.WaitGroup
		reporting sync.Mutex
	)
	for _, name := range asSets {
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
			progress(result)
		})
	}
	workers.Wait()
	return ctx.Err()
}

type refresher struct {
	registry config.IRR
	options  Options
}

// A list is one of an AS-SET's three files.
type list struct {
	what  string
	path  string
	flags []string
	read  func(path string) (contents, error)
	count *int
}

type contents struct {
	count int
	hash  config.Hash
}

func readPrefixes(path string) (contents, error) {
	set, err := config.ReadPrefixSet(path)
	if err != nil {
		return contents{}, err
	}
	return contents{len(set.Entries), set.Hash}, nil
}

func readOrigins(path string) (contents, error) {
	set, err := config.ReadASSet(path)
	if err != nil {
		return contents{}, err
	}
	c := contents{hash: set.Hash}
	for _, r := range set.Ranges {
		c.count += int(r.Max-r.Min) + 1
	}
	return c, nil
}

func (r refresher) refresh(ctx context.Context, result *Result) error {
	// The name comes from a member, and goes into an argument and a path.
	if !config.ValidASSetName(result.ASSet) {
		return errors.New("not the name of an AS-SET")
	}
	files := r.registry.Files(result.ASSet)
	lists := []list{
		{"origins", files.Origins, []string{"-t"}, readOrigins, &result.Origins},
		{"IPv4 prefixes", files.IPv4, []string{"-4", "-A"}, readPrefixes, &result.IPv4},
		{"IPv6 prefixes", files.IPv6, []string{"-6", "-A"}, readPrefixes, &result.IPv6},
	}
	scratch, err := os.MkdirTemp(r.registry.Directory, ".refresh-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	draft := func(l list) string { return filepath.Join(scratch, filepath.Base(l.path)) }

	var changed []list
	for _, l := range lists {
		if err := r.query(ctx, result.ASSet, l.flags, draft(l)); err != nil {
			return fmt.Errorf("%s: %w", l.what, err)
		}
		differs, err := r.checkAnswer(l, draft(l))
		if err != nil {
			return err
		}
		if differs {
			changed = append(changed, l)
		}
		// If the file in place is already empty, the operator has allowed that before.
		if result.Origins == 0 && differs && !r.options.AllowEmpty {
			return errors.New("the registry does not know it, or it has no members; --allow-empty takes that answer")
		}
	}
	for _, l := range changed {
		if err := os.Rename(draft(l), l.path); err != nil {
			return err
		}
		result.Changed = true
	}
	return nil
}

// checkAnswer reads an answer as a reload would, and reports whether it differs from the
// file in place.
func (r refresher) checkAnswer(l list, draft string) (differs bool, err error) {
	answer, err := l.read(draft)
	if err != nil {
		return false, fmt.Errorf("%s: a bad answer: %w", l.what, err)
	}
	*l.count = answer.count
	old, err := l.read(l.path) // a missing or damaged file is simply replaced
	if answer.count == 0 && old.count > 0 && !r.options.AllowEmpty {
		return false, fmt.Errorf("no %s, where there were %d; --allow-empty takes that answer", l.what, old.count)
	}
	return err != nil || old != answer, nil
}
