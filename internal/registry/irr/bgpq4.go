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
)

const (
	maxAnswer     = 256 << 20 // the largest known AS-SET takes about 50 MB
	maxComplaints = 1 << 20
)

// ask runs bgpq4 once, and leaves its answer on disk at path.
func (r refresher) ask(ctx context.Context, asSet string, flags []string, path string) (err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, r.options.Timeout, fmt.Errorf("no answer within %s", r.options.Timeout))
	defer cancel()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Sync(), file.Close()) }()

	// -p keeps private AS numbers: whether to reject those is the bogon filter's choice.
	args := slices.Concat([]string{"-j", "-p", "-l", "list"}, flags)
	if r.registry.Server != "" {
		args = append(args, "-h", r.registry.Server)
	}
	if len(r.registry.Sources) > 0 {
		args = append(args, "-S", strings.Join(r.registry.Sources, ","))
	}
	var complaints bytes.Buffer
	answer, stderr := &cappedWriter{w: file, left: maxAnswer}, &cappedWriter{w: &complaints, left: maxComplaints}
	cmd := exec.CommandContext(ctx, r.options.Program, append(args, "--", asSet)...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = answer, stderr, time.Second
	err = cmd.Run()
	switch {
	case err != nil && ctx.Err() != nil:
		return context.Cause(ctx)
	case answer.left < 0 || stderr.left < 0:
		return fmt.Errorf("more than %d MB of answer, or %d MB of errors", maxAnswer>>20, maxComplaints>>20)
	case err != nil:
		return fmt.Errorf("bgpq4: %w: %.300q", err, strings.TrimSpace(complaints.String()))
	}
	return failedQuery(complaints.String())
}

// failedQuery finds a query that the registry refused. bgpq4 mentions it, goes
// on without that part, and still succeeds.
func failedQuery(complaints string) error {
	for line := range strings.Lines(complaints) {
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
