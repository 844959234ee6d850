package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCheck(t *testing.T) {
	const head = "asn: 64500\nrouter-id: 192.0.2.1\n"
	for _, test := range []struct {
		name, text string
		status     int
		stdout     string
		stderr     []string
	}{
		{"valid", head, 0, "is valid (AS64500, peers: 0, BMP stations: 0)", nil},
		{
			"all errors at once", head + "table-nmae: x\npeers:\n  - {address: 192.0.2.10, asn: 64510, export: [acept-all]}\n",
			1, "", []string{"exchange.yaml:3: ", `"table-name"`, "exchange.yaml:5: peers[0].export", `"accept-all"`},
		},
	} {
		path := filepath.Join(t.TempDir(), "exchange.yaml")
		if err := os.WriteFile(path, []byte(test.text), 0o600); err != nil {
			t.Fatal(err)
		}
		status, stdout, stderr := runLine(t, "check", "-c", path)
		if status != test.status || !strings.Contains(stdout, test.stdout) || (stderr == "") != (test.stderr == nil) {
			t.Errorf("%s: status %d, stdout %q, stderr %q", test.name, status, stdout, stderr)
		}
		for _, want := range test.stderr {
			if !strings.Contains(stderr, want) {
				t.Errorf("%s: %q is missing from %q", test.name, want, stderr)
			}
		}
	}
	if status, _, stderr := runLine(t, "check"); status != exitUsage || !strings.Contains(stderr, "config") {
		t.Errorf("without a file: status %d, %q", status, stderr)
	}
}
