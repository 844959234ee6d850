//go:build linux

// Bench puts ribglass and other route servers under one load, checks every route that they
// send, and reports their CPU time, memory and latency. Its clients and its station share
// no code with the product. It needs Linux; docs/performance.md has the method.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
)

type options struct {
	shape
	servers        []string
	runs, probes   int
	limit, quiet   time.Duration
	busy, loopback bool
	bfd, archive   bool
	changes        int
	chart          string
}

func main() {
	o, err := parseOptions(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	} else if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	runtime.GOMAXPROCS(cap(checking) + 1)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = run(ctx, o, os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func parseOptions(arguments []string, help io.Writer) (*options, error) {
	o, flags := &options{}, flag.NewFlagSet("bench", flag.ContinueOnError)
	size := flags.String("size", "medium", "small, medium, exchange, large or tables")
	flags.IntVar(&o.Clients, "clients", 0, "another number of clients than the size's")
	flags.IntVar(&o.Prefixes, "prefixes", 0, "another number of prefixes than the size's")
	flags.IntVar(&o.Packing, "packing", 5, "the mean number of prefixes that share their attributes")
	flags.BoolVar(&o.Plain, "plain", false, "no filters, reload or mass flap; one session a client and two communities a route.\nIt also switches off -control, -real-lengths, -stagger and -churn, unless they are given")
	flags.IntVar(&o.VRPs, "vrps", 700_000, "fill the RPKI cache up to this many VRPs")
	flags.DurationVar(&o.Stagger, "stagger", 20*time.Second, "clients connect one by one over this time; with 0, all are up before the first route")
	flags.DurationVar(&o.Churn, "churn", 10*time.Second, fmt.Sprint("how long clients send ", churnRate, " UPDATEs a second"))
	flags.BoolVar(&o.Control, "control", true, "control communities on a third of the routes")
	flags.BoolVar(&o.Policies, "policies", false, "a distinct export policy for each client")
	flags.BoolVar(&o.AddPath, "add-path", false, "clients take every path")
	flags.BoolVar(&o.RealLengths, "real-lengths", true, "a real table's mix of prefix lengths, not only /24 and /48")
	flags.Uint64Var(&o.Seed, "seed", 1, "picks the routes")
	flags.BoolVar(&o.busy, "busy", false, "also time single routes while ribglass serves pages, lists, reloads and dumps")
	flags.BoolVar(&o.bfd, "bfd", false, "measure only ribglass's BFD, with 500 clients unless -clients or -size is given")
	flags.BoolVar(&o.archive, "archive", false, "measure only what ribglass's archive costs, and how soon it answers.\nIt implies -size large -plain -control -real-lengths, unless they are given")
	flags.IntVar(&o.changes, "changes", 1_000_000, "with -archive, how many prefixes are withdrawn or announced after the load")
	flags.IntVar(&o.runs, "runs", 3, "runs of each server, of which the median counts")
	flags.IntVar(&o.probes, "probes", 200, "single routes to time")
	flags.DurationVar(&o.limit, "limit", 10*time.Minute, "the time allowed for one run of one server")
	flags.DurationVar(&o.quiet, "quiet", 400*time.Millisecond, "how long a server must rest for a phase to end")
	flags.BoolVar(&o.loopback, "loopback", os.Geteuid() != 0, "use loopback, not namespaces: needs no root, and runs only ribglass")
	flags.StringVar(&o.chart, "chart", "", "draw the results into this SVG `file`")
	flags.SetOutput(io.Discard)
	if len(arguments) == 0 {
		arguments = []string{"-busy", "-chart", "../docs/performance.svg"}
	}
	if err := flags.Parse(arguments); err != nil {
		_, _ = fmt.Fprint(help, `Usage: bench [flags] [SERVER[=PROGRAM]...]

A SERVER is ribglass, ribglass+bmp, bird, openbgpd, frr or gobgp. The default is
ribglass, built from this checkout, and the others that are installed.
Naming frr or gobgp implies -plain.
No arguments at all stand for -busy -chart ../docs/performance.svg.

`)
		flags.SetOutput(help)
		flags.PrintDefaults()
		return nil, err
	}
	o.servers = flags.Args()
	if err := o.applyArchive(flags); err != nil {
		return nil, err
	}
	preset, known := sizes[*size]
	switch {
	case !known:
		return nil, fmt.Errorf("-size is small, medium, exchange, large or tables, not %q", *size)
	case o.runs < 1 || o.limit <= 0 || o.quiet <= 0:
		return nil, errors.New("-runs, -limit and -quiet must be above zero")
	case o.probes < 1 || o.probes > maxProbes/8:
		return nil, fmt.Errorf("-probes must be from 1 to %d", maxProbes/8)
	}
	if err := o.applyBFD(flags); err != nil {
		return nil, err
	}
	o.Clients, o.Prefixes, o.FullTables = cmp.Or(o.Clients, preset.Clients), cmp.Or(o.Prefixes, preset.Prefixes), preset.FullTables
	if err := o.applyPlain(flags); err != nil {
		return nil, err
	}
	return o, o.validate()
}

// applyPlain changes the defaults of the flags that were not given, if the load is a plain one.
func (o *options) applyPlain(flags *flag.FlagSet) error {
	given := map[string]bool{}
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for _, argument := range o.servers {
		name, _, _ := strings.Cut(argument, "=")
		if !given["plain"] && slices.ContainsFunc(kinds, func(k *kind) bool { return k.name == name && !k.hasPolicies }) {
			o.Plain = true
		}
	}
	for _, name := range []string{"control", "real-lengths", "stagger", "churn"} {
		if o.Plain && !given[name] {
			if err := flags.Set(name, "0"); err != nil {
				return err
			}
		}
	}
	return nil
}

func run(ctx context.Context, o *options, out, progress io.Writer) error {
	ribglass, isolated := os.LookupEnv(isolatedVariable)
	if !isolated && (len(o.servers) == 0 || slices.Contains(o.servers, "ribglass") || slices.Contains(o.servers, "ribglass+bmp")) {
		dir, err := os.MkdirTemp("", "bench")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		ribglass = filepath.Join(dir, "ribglass")
		if err := buildRibglass(ctx, ribglass); err != nil {
			return err
		}
	}
	if !isolated && !o.loopback {
		return runIsolated(ctx, ribglass)
	}
	rows, err := chooseServers(o, ribglass, progress)
	if err != nil {
		return err
	}
	var n *network
	if o.loopback {
		n, err = loopbackNetwork()
	} else {
		n, err = vethNetwork(o.Clients)
	}
	if err != nil {
		return err
	}
	defer n.close()
	if o.archive {
		return reportArchive(ctx, o, rows[0].server, n, out, progress)
	}
	if o.bfd {
		return reportBFD(ctx, o, rows[0].server, n, out)
	}
	return compare(ctx, o, rows, n, out, progress)
}

// buildRibglass builds in the root module, whose go.mod decides the dependencies.
func buildRibglass(ctx context.Context, path string) error {
	root, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/ribglass/ribglass").Output()
	if err != nil {
		return fmt.Errorf("finding the checkout (run the benchmark in its integration directory): %w", err)
	}
	build := exec.CommandContext(ctx, "go", "build", "-o", path, "./cmd/ribglass")
	build.Dir = strings.TrimSpace(string(root))
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building ribglass: %w\n%s", err, output)
	}
	return nil
}

// chooseServers fails if a named server cannot run. If none is named, it takes all that can run.
func chooseServers(o *options, ribglass string, progress io.Writer) (rows []row, err error) {
	const gobgpRoutes = 2_000_000 // clients times prefixes
	names, named := o.servers, len(o.servers) > 0
	if !named {
		names = []string{"ribglass", "ribglass+bmp", "bird", "openbgpd", "frr", "gobgp"}
	}
	for _, name := range names {
		s, err := findServer(name, ribglass)
		if err == nil {
			err = s.unsupported(o)
		}
		if err == nil && !named && name == "gobgp" && o.Clients*o.Prefixes > gobgpRoutes {
			err = fmt.Errorf("%v is slow at this size, and runs only if named", s)
		}
		switch {
		case err == nil:
			rows = append(rows, row{server: s})
		case named:
			return nil, err
		default:
			_, _ = fmt.Fprintln(progress, "left out:", err)
		}
	}
	return rows, nil
}

// compare alternates between the servers in each run, so that a slow period of the machine
// affects all of them.
func compare(ctx context.Context, o *options, rows []row, n *network, out, progress io.Writer) error {
	l := newLoad(o.shape)
	var failures error
	for run := range o.runs {
		for i := range rows {
			r := &rows[i]
			if r.err != nil {
				continue
			}
			var one result
			one, r.err = runTrial(ctx, o, r.server, l, n, progress)
			if ctx.Err() != nil {
				return errors.Join(context.Cause(ctx), r.err)
			} else if r.err != nil {
				_, _ = fmt.Fprintln(progress, r.err)
				failures = errors.Join(failures, fmt.Errorf("%v failed", r.server))
				continue
			}
			r.results = append(r.results, one)
			_, _ = fmt.Fprintf(progress, "run %d: %v: %s CPU s, %s MB; load average %s\n",
				run+1, r.server, figure(one.end.cpu.Seconds()), figure(megabytes(one.end.peakKiB)), firstWord("/proc/loadavg"))
		}
	}
	report := newReport(l, rows)
	if _, err := fmt.Fprintf(out, "%v.\n%s.\n\n%s", l, describeMachine(), report.markdown()); err != nil || failures != nil || o.chart == "" {
		return errors.Join(err, failures)
	}
	return os.WriteFile(o.chart, []byte(report.chart(l.headline())), 0o644)
}
