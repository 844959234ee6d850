package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestIRRRefreshReportsEachSet(t *testing.T) {
	// The tests of package irr run the real bgpq4; this one is about the command's output.
	const program = `#!/bin/sh
case "$*" in
*AS65550) echo "no route to host" >&2; exit 1 ;;
*" -t "*) echo '{"list": [64510]}' ;;
*) echo '{"list": [{"prefix": "198.51.100.0/24", "exact": true}]}' ;;
esac
`
	dir := t.TempDir()
	bgpq4 := filepath.Join(dir, "bgpq4")
	if err := errors.Join(os.CopyFS(dir, os.DirFS(exampleExchange)), os.WriteFile(bgpq4, []byte(program), 0o700)); err != nil {
		t.Fatal(err)
	}
	line := []string{"irr", "refresh", "-c", filepath.Join(dir, "exchange.yaml"), "--bgpq4", bgpq4, "--jobs", "1"}
	status, stdout, stderr := runLine(t, line...)
	want := `[1/2] AS-EXAMPLE: 1 IPv4, 1 IPv6, 1 origins, changed
[2/2] AS65550: failed: origins: bgpq4: exit status 1: "no route to host"
left as they were: AS65550
`
	if status != exitFailure || stdout != "1 changed, 0 unchanged, 1 failed\n" || stderr != want {
		t.Errorf("got %d, %q, %q", status, stdout, stderr)
	}
	status, stdout, _ = runLine(t, append(line, "as-example")...)
	if status != 0 || !strings.HasPrefix(stdout, "0 changed, 1 unchanged") {
		t.Errorf("for one AS-SET, got %d, %q", status, stdout)
	}
	status, _, stderr = runLine(t, append(line, "../AS1")...)
	if status != exitUsage || !strings.Contains(stderr, "not the name of an AS-SET") {
		t.Errorf("for a bad name, got %d, %q", status, stderr)
	}
	for flag, want := range map[string]string{"--jobs=0": "from 1 to 64", "--timeout=0s": "above zero"} {
		status, _, stderr = runLine(t, append(line, flag)...)
		if status != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("for %s, got %d, %q", flag, status, stderr)
		}
	}
}

func TestTheIRRRoutineCoversMembersAddedByCommand(t *testing.T) {
	useOwnSocket(t)
	p := startServe(t, `asn: 64500
router-id: 192.0.2.1
listen: []
irr: {directory: irr}
api: {tokens: [{name: a, role: admin, token: aaaaaaaaaaaaaaaaaaaaaaaa}, {name: b, role: admin, token: bbbbbbbbbbbbbbbbbbbbbbbb}]}
`)
	p.expectLog("serving")
	bgpq4 := filepath.Join(t.TempDir(), "bgpq4")
	answer := func(origin string) {
		program := `#!/bin/sh
case "$*" in
*" -t "*) echo '{"list": [` + origin + `]}' ;;
*" -6 "*) echo '{"list": []}' ;;
*) echo '{"list": [{"prefix": "198.51.100.0/24", "exact": true}]}' ;;
esac
`
		if err := os.WriteFile(bgpq4, []byte(program), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	refresh := "irr refresh -c " + p.path + " --bgpq4 " + bgpq4
	answer("64510")
	expectCommand(t, refresh+" AS-NEW", 0, "1 changed")
	expectCommand(t, "peer add 127.0.1.1 asn=64510 passive=true irr={\"as-set\":\"AS-NEW\"}", 0)
	answer("64511")
	expectCommand(t, refresh+" --running", 0, "AS-NEW: .* changed")
	expectCommand(t, "reload --sets", 0, "Revision 3 is running")
	expectCommand(t, "peers", 0, "127.0.1.1")
}
