package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestReloadWaitsAndStatusTellsOfTheFile(t *testing.T) {
	p := startOperated(t)
	set := filepath.Join(filepath.Dir(p.path), "set.txt")
	require.NoError(t, os.WriteFile(set, []byte("203.0.113.0/24\n"), 0o600))
	expectCommand(t, "reload", 0, "Nothing changed")
	expectCommand(t, "status --json", 0, `"differs_from_file": false`)
	expectCommand(t, "prefix-set add s file=set.txt", 0)
	expectCommand(t, "status", 0, "File differs from the running configuration")

	require.NoError(t, os.WriteFile(set, []byte("198.51.100.0/24\n"), 0o600))
	expectCommand(t, "reload --sets", 0, "Revision 3 is running")
	expectCommand(t, "config", 0, "set.txt")

	p.write(operated + "listne: []\n")
	expectCommand(t, "reload", exitFailure, "listne")
	expectCommand(t, "status", 0, "Last reload failed .*listne")
	p.write(strings.Replace(operated, "export: [wholesale]", "export: [accept-all]", 1))
	expectCommand(t, "reload", exitViolations, "no-retail")
	expectCommand(t, "status", 0, `the file was refused, as it broke the assertion "no-retail"`)

	p.write(operated)
	expectCommand(t, "reload", 0, "Revision 4 is running")
	expectCommand(t, "status --json", 0, `"differs_from_file": false`, `"reload_error": ""`)
}

func TestEveryChangeShowsTheWarningsOfCheck(t *testing.T) {
	p := startOperated(t)
	p.write(operated + "as-sets: {\"64510\": [64510]}\n")
	const warning = "warning: .*the name reads as an AS number"
	for _, line := range []string{
		"check -c FILE", "plan -c FILE", "apply -c FILE", "apply -c FILE", "reload", "reload --sets",
		"peer set 127.0.1.1 description=x --plan", "peer set 127.0.1.1 description=x", "rollback",
	} {
		expectCommand(t, strings.Replace(line, "FILE", p.path, 1), 0, warning)
	}
	expectCommand(t, "group add g passive=true --json", 0, `"warnings": \[\s*"add group g: as-sets`)
}

func TestStatusTellsOfAStateDirThatHasStoppedWorking(t *testing.T) {
	revisions := filepath.Join(filepath.Dir(startOperated(t).path), "state", "revisions")
	require.NoError(t, os.RemoveAll(revisions))
	require.NoError(t, os.WriteFile(revisions, nil, 0o600)) // permissions do not stop root
	expectCommand(t, "status", 0, "state-dir .* cannot be written to", "Needs attention: .*Revision")
}
