package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheUnitReloadsByCommandOrElseBySignal(t *testing.T) {
	unit, err := os.ReadFile("../../packaging/ribglass.service")
	require.NoError(t, err)
	require.Regexp(t, `(?ms)^Restart=always$.*^WatchdogSec=`, string(unit))
	found := regexp.MustCompile(`(?m)^ExecReload=/bin/sh -c '(.*)'$`).FindSubmatch(unit)
	require.NotNil(t, found)
	script := strings.NewReplacer("$$", "$", "/usr/bin/ribglass", "fake", "kill", "echo").Replace(string(found[1]))
	for _, c := range []struct {
		reload, check, status int
		signal                string
	}{
		{0, 0, 0, ""},
		{exitViolations, 0, exitViolations, ""},
		{exitUnreachable, 0, 0, "-HUP 42\n"},
		{exitUnreachable, exitFailure, exitFailure, ""},
	} {
		fake := fmt.Sprintf(`MAINPID=42; fake() { [ "$1" = reload ] && return %d; return %d; }; `, c.reload, c.check)
		shell := exec.CommandContext(t.Context(), "/bin/sh", "-c", fake+script)
		output, _ := shell.Output()
		require.Equal(t, c.status, shell.ProcessState.ExitCode(), "%+v", c)
		require.Equal(t, c.signal, string(output), "%+v", c)
	}
}
