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
	maxAnswer = 256 << 20 // the largest known AS-SET takes about 50 MB
	maxStderr = 1 << 20
)

// query runs bgpq4 once, and writes its output to the file at path.
func (r refresher) query(ctx context.Context, asSet string, flags []string, path string) (err error) {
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
	var messages bytes.Buffer
	answer, stderr := &cappedWriter{w: file, left: maxAnswer}, &cappedWriter{w: &messages, left: maxStderr}
	cmd := exec.CommandContext(ctx, r.options.Program, append(args, "--", asSet)...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = answer, stderr, time.Second
	err = cmd.Run()
	switch {
	case err != nil && ctx.Err() != nil:
		return context.Cause(ctx)
	case answer.left < 0 || stderr.left < 0:
		return fmt.Errorf("more than %d MB of answer, or %d MB of errors", maxAnswer>>20, maxStderr>>20)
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
