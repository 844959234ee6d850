package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	checkTimeout   = 2 * time.Minute
	maxCheckOutput = 2000
)

// A program is the path by which this process was started. An upgrade puts another file there.
type program string

// ownProgram must be called at the start, before the file is replaced. It prefers the
// name on the command line, which may be a symbolic link that an upgrade moves.
func ownProgram() program {
	resolved, _ := os.Executable() // without it, a restart fails its check
	named, err := exec.LookPath(os.Args[0])
	if err == nil {
		named, err = filepath.Abs(named)
	}
	if err == nil && (resolved == "" || sameFile(named, resolved)) {
		return program(named)
	}
	return program(resolved)
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	second, otherErr := os.Stat(b)
	return err == nil && otherErr == nil && os.SameFile(first, second)
}

// check asks the program, with this process's arguments, whether it could take over.
func (p program) check(ctx context.Context, h *handover) (version string, err error) {
	input, err := json.Marshal(h)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	var stdout, stderr firstBytes
	child := exec.CommandContext(ctx, string(p), slices.Concat(os.Args[1:], []string{"--" + checkFlag})...)
	child.Stdin, child.Stdout, child.Stderr, child.WaitDelay = bytes.NewReader(input), &stdout, &stderr, time.Second
	err = child.Run()
	version, passed := strings.CutPrefix(stdout.String(), checkPassed)
	switch {
	case ctx.Err() != nil:
		return "", fmt.Errorf("%s did not finish its check, for which the limit is %s", p, checkTimeout)
	case err != nil:
		return "", fmt.Errorf("%s does not accept the running configuration: %s", p, cmp.Or(stderr.String(), err.Error()))
	case !passed:
		return "", fmt.Errorf("%s does not answer as ribglass does", p)
	}
	return version, nil
}

// firstBytes keeps the start of an output.
type firstBytes struct{ kept []byte }

func (f *firstBytes) Write(p []byte) (int, error) {
	f.kept = append(f.kept, p[:min(len(p), maxCheckOutput-len(f.kept))]...)
	return len(p), nil
}

func (f *firstBytes) String() string {
	return strings.TrimSpace(strings.ToValidUTF8(string(f.kept), "?"))
}
