// Package tooltest finds the third-party programs that tests check ribglass against. Only
// tests may import it.
package tooltest

import (
	"os"
	"os/exec"
	"testing"
)

// Need returns the path of a program. Without it the test fails in CI, and is skipped elsewhere.
func Need(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, err)
	}
	return path
}

// Missing ends a test that lacks something, as Need does.
func Missing(t testing.TB, err error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(err)
	}
	t.Skip(err)
}
