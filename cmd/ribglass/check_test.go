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
		{"a VRP file that is not one", head + "rpki: {files: [exchange.yaml]}\n", 1, "", []string{"exchange.yaml"}},
		{
			"all errors at once", head + "table-names: x\npeers:\n  - {address: 192.0.2.10, asn: 64510, export: [acept-all]}\n",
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

func TestGettingStartedConfiguration(t *testing.T) {
	manual, err := os.ReadFile("../../docs/getting-started.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(manual), "```yaml\n")
	text, _, _ := strings.Cut(rest, "```")
	t.Chdir(t.TempDir())
	for _, text := range []string{text, strings.Replace(text, "[from-birch]", "[from-brich]", 1)} {
		if err := os.WriteFile("exchange.yaml", []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, stdout, stderr := runLine(t, "check", "-c", "exchange.yaml"); !strings.Contains(rest, "\n"+stdout+stderr+"```") {
			t.Errorf("the manual does not show:\n%s%s", stdout, stderr)
		}
	}
}
