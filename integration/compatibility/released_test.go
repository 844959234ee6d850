package compatibility

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/tooltest"
)

const checkout = "../.."

var record = flag.Bool("record", false, "build the released commit, and write testdata from it")

// program is the ribglass under test: today's, or with -record the released one.
var program string

func TestMain(m *testing.M) {
	flag.Parse()
	dir, err := os.MkdirTemp("", "compatibility")
	if err == nil {
		defer os.RemoveAll(dir)
		err = buildProgram(dir)
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

func buildProgram(dir string) error {
	source := checkout
	if *record {
		source = dir
		if err := extractRelease(source); err != nil {
			return err
		}
	}
	program = filepath.Join(dir, "ribglass")
	_, err := run(source, "go", "build", "-o", program, "./cmd/ribglass")
	return err
}

// run returns a command's standard output. Its error includes the standard error.
func run(dir, name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.Command(name, args...)
	command.Dir, command.Stderr = dir, &stderr
	stdout, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", filepath.Base(name), strings.Join(args, " "), err, &stderr)
	}
	return string(stdout), nil
}

// extractRelease writes the files of the released commit into dir.
func extractRelease(dir string) error {
	commit, err := os.ReadFile(checkout + "/.ci/released-commit")
	if err != nil {
		return err
	}
	archive := filepath.Join(dir, "release.tar")
	if _, err := run(checkout, "git", "archive", "-o", archive, strings.TrimSpace(string(commit))); err != nil {
		return err
	}
	_, err = run(dir, "tar", "-xf", archive)
	return err
}

// releasedSource returns a directory with the released commit, which a shallow clone lacks.
func releasedSource(t *testing.T) string {
	dir := t.TempDir()
	if err := extractRelease(dir); err != nil {
		tooltest.Missing(t, err)
	}
	return dir
}

// keepsReleased fails for each line of a recorded list that is not among today's.
// New lines are allowed.
func keepsReleased(t *testing.T, name string, today []string) {
	t.Helper()
	path := filepath.Join("testdata", name)
	if *record {
		lines := slices.Compact(slices.Sorted(slices.Values(today)))
		require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o644))
	}
	released, err := os.ReadFile(path)
	require.NoError(t, err)
	for line := range strings.SplitSeq(strings.TrimSpace(string(released)), "\n") {
		if !slices.Contains(today, line) {
			t.Errorf("released, but now missing or changed: %s", line)
		}
	}
}
