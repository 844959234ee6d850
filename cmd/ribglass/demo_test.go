package main

import (
	"strings"
	"testing"
)

func TestDemoCommand(t *testing.T) {
	const counts = `{"adj-in-pre": 6, "adj-in-post": 5, "loc-rib": 4, "adj-out-pre": 9, "adj-out-post": 8}` + "\n"
	if status, stdout, stderr := runLine(t, "demo", "--json"); status != 0 || stdout != counts || stderr != "" {
		t.Errorf("status %d, stdout %q, stderr %q", status, stdout, stderr)
	}
	for line, want := range map[string]string{
		"demo --mrt demo.go":    "demo.go: not an MRT dump",
		"demo --mrt absent.mrt": "absent.mrt: no such file",
		"demo --mrt=":           "needs the name of a file",
		"demo --json --stay":    "[json stay]",
		"demo --log-format xml": "want text or json",
		"demo --log-level loud": "want debug, info",
	} {
		if status, stdout, stderr := runLine(t, strings.Fields(line)...); status == 0 || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d, stdout %q, stderr %q", line, status, stdout, stderr)
		}
	}
	expectCommand(t, "demo --mrt=", exitUsage)
	expectCommand(t, "demo --http 127.0.0.1:0", exitUsage, "needs --stay")
}
