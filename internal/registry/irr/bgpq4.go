package irr

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	maxAnswer = 256 << 20 // the largest known AS-SET takes about 50 MB
	maxStderr = 1 << 20
)

// A query is what bgpq4 is asked for one list.
type query struct {
	flags   []string
	longest string // the longest prefix that is usually routed
}

var (
	originQuery = query{flags: []string{"-t"}}
	ipv4Query   = query{[]string{"-4", "-A"}, "24"}
	ipv6Query   = query{[]string{"-6", "-A"}, "48"}
)

// A budget limits one run of bgpq4. The zero value is no limit.
type budget struct{ memory, cpuSeconds uint64 }

// bgpq4 lists every prefix of a route-set's range before it aggregates them, which for
// 2001:db8::/32^+ would never end. Members write these ranges, so the runs have limits.
var (
	allLengthsBudget   = budget{256 << 20, 1}
	usualLengthsBudget = budget{1 << 30, 30}

	errOverBudget = errors.New("its ranges hold too many prefixes for bgpq4")
)

// ask writes the answer to a query into the file at path.
func (r refresher) ask(ctx context.Context, name string, q query, path string) error {
	// -p keeps private AS numbers: whether to reject those is the bogon filter's choice.
	args := slices.Concat([]string{"-j", "-p", "-l", "list"}, q.flags)
	if r.registry.Server != "" {
		args = append(args, "-h", r.registry.Server)
	}
	sources, routeSet := r.registry.Sources, config.IsRouteSet(name)
	// bgpq4 1.9 handles SOURCE:: for AS-SETs alone.
	if source, object, ok := strings.Cut(name, "::"); ok && (routeSet || !strings.Contains(object, "AS-")) {
		name, sources = object, slices.Concat([]string{source}, slices.DeleteFunc(slices.Clone(sources), func(s string) bool { return s == source }))
	}
	if len(sources) > 0 {
		args = append(args, "-S", strings.Join(sources, ","))
	}
	if !routeSet {
		return r.run(ctx, append(args, "--", name), budget{}, path)
	}
	if canLimit {
		if err := r.run(ctx, append(args, "--", name), allLengthsBudget, path); !errors.Is(err, errOverBudget) {
			return err
		}
	}
	return r.run(ctx, append(args, "-m", q.longest, "--", name), usualLengthsBudget, path)
}

// run runs bgpq4 once, and writes its output to the file at path.
func (r refresher) run(ctx context.Context, args []string, limit budget, path string) (err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, r.options.Timeout, fmt.Errorf("no answer within %s", r.options.Timeout))
	defer cancel()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o644)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Sync(), file.Close()) }()

	var messages bytes.Buffer
	answer, stderr := &cappedWriter{w: file, left: maxAnswer}, &cappedWriter{w: &messages, left: maxStderr}
	cmd := exec.CommandContext(ctx, r.options.Program, args...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = answer, stderr, time.Second
	if err := cmd.Start(); err != nil {
		return err
	}
	if limit != (budget{}) {
		limit.impose(cmd.Process)
	}
	err = cmd.Wait()
	switch {
	case err != nil && ctx.Err() != nil:
		return context.Cause(ctx)
	case answer.left < 0 || stderr.left < 0:
		return fmt.Errorf("more than %d MB of answer, or %d MB of errors", maxAnswer>>20, maxStderr>>20)
	case err != nil && limit != (budget{}) && (!cmd.ProcessState.Exited() || strings.Contains(messages.String(), "Cannot allocate memory")):
		return errOverBudget
	case err != nil:
		return fmt.Errorf("bgpq4: %w: %.300q", err, strings.TrimSpace(messages.String()))
	}
	return failedQuery(messages.String())
}

// failedQuery finds a query that the registry refused. bgpq4 prints a message, continues
// without that part, and still exits with success.
func failedQuery(messages string) error {
	for line := range strings.Lines(messages) {
		if strings.Contains(line, "Error expanding") || strings.Contains(line, "Wrong reply") {
			return fmt.Errorf("the answer is incomplete: %.300q", strings.TrimSpace(line))
		}
	}
	return nil
}

type cappedWriter struct {
	w    io.Writer
	left int
}

func (c *cappedWriter) Write(p []byte) (int, error) {
	c.left -= len(p)
	if c.left < 0 {
		return 0, io.ErrShortWrite
	}
	return c.w.Write(p)
}
