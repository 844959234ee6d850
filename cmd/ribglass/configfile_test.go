package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func setStandardInput(t *testing.T, text string) {
	path, before := filepath.Join(t.TempDir(), "stdin"), os.Stdin
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	file, err := os.Open(path)
	require.NoError(t, err)
	os.Stdin = file
	t.Cleanup(func() { os.Stdin = before; _ = file.Close() })
}

func TestAConfigurationMayBeAnArgumentOrStandardInput(t *testing.T) {
	p := startOperated(t)
	expectCommand(t, "check "+p.path, 0, "exchange.yaml is valid")
	expectCommand(t, "plan "+p.path, 0, "No change")
	expectCommand(t, "check -c a.yaml b.yaml", exitUsage, "name one configuration file")
	setStandardInput(t, strings.Replace(operated, "[wholesale]", "[wholsale]", 1))
	expectCommand(t, "check -", exitFailure, "^standard input:13: ")
	setStandardInput(t, "")
	expectCommand(t, "apply -c -", exitFailure, "^standard input")
	setStandardInput(t, strings.Replace(operated, "Member A", "Piped", 1))
	expectCommand(t, "apply -c -", 0, `\n\+.*Piped`, "Revision 2 is running")
	expectCommand(t, "--version", 0, `^ribglass \S+ \(go`)
}
