package main

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// runLine runs one command line in this process.
func runLine(t *testing.T, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	status = run(t.Context(), args, &out, &errs)
	return status, out.String(), errs.String()
}

func TestExitStatus(t *testing.T) {
	registered := commands
	t.Cleanup(func() { commands = registered })
	for name, err := range map[string]error{"plain": errors.New("broken"), "coded": fmt.Errorf("a %w", exitError{18, "teapot"})} {
		register(func() *cobra.Command {
			return &cobra.Command{Use: name, RunE: func(*cobra.Command, []string) error { return err }}
		})
	}
	for _, test := range []struct {
		line           string
		status         int
		stdout, stderr string
	}{
		{"", 0, "Available Commands", ""},
		{"version", 0, "ribglass ", ""},
		{"versions", 2, "", "Did you mean this?"},
		{"version extra", 2, "", "ribglass version --help"},
		{"version --nope", 2, "", "unknown flag: --nope"},
		{"plain", 1, "", "broken\n"},
		{"coded", 18, "", "a teapot\n"},
	} {
		status, stdout, stderr := runLine(t, strings.Fields(test.line)...)
		if status != test.status || !strings.Contains(stdout, test.stdout) || !strings.Contains(stderr, test.stderr) ||
			(stdout == "") != (test.stdout == "") || (stderr == "") != (test.stderr == "") {
			t.Errorf("%q: status %d, stdout %q, stderr %q; want %+v", test.line, status, stdout, stderr, test)
		}
	}
}
