package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	importSamples   = "../../internal/config/importer/testdata/"
	exampleExchange = "../../examples/exchange"
)

// importTo runs an importer, and saves what it prints.
func importTo(t *testing.T, path, line string) (notes string) {
	t.Helper()
	status, stdout, stderr := runLine(t, strings.Fields("import "+strings.ReplaceAll(line, "@", importSamples))...)
	if status != 0 {
		t.Fatalf("%s: status %d: %s", line, status, stderr)
	}
	if err := os.WriteFile(path, []byte(stdout), 0o600); err != nil {
		t.Fatal(err)
	}
	return stderr
}

func TestImportsPassCheck(t *testing.T) {
	path := filepath.Join(t.TempDir(), "exchange.yaml")
	for line, want := range map[string]string{
		"ixf @members.json --vlan 10":                                        "AS64500, peers: 4",
		"ixf @members.json --vlan 20 --asn AS1.10 --router-id 192.0.2.9":     "AS65546, peers: 1",
		"arouteserver @general.yml @clients.yml --rpki-cache 127.0.0.1:3323": "AS64500, peers: 3",
		"gobgp @gobgpd.toml": "AS64500, peers: 3",
	} {
		if notes := importTo(t, path, line); !strings.Contains(notes, "Peers imported") {
			t.Errorf("%s: notes %q", line, notes)
		}
		if status, stdout, stderr := runLine(t, "check", "-c", path); status != 0 || !strings.Contains(stdout, want) {
			t.Errorf("%s: check gives %d, %q, %q", line, status, stdout, stderr)
		}
	}
}

func TestFailedImportPrintsNoConfiguration(t *testing.T) {
	status, stdout, stderr := runLine(t, "import", "ixf", importSamples+"members.json")
	if status != exitFailure || stdout != "" || !strings.Contains(stderr, "--vlan") {
		t.Errorf("got %d, %q, %q", status, stdout, stderr)
	}
}

func TestExampleExchange(t *testing.T) {
	path := filepath.Join(exampleExchange, "exchange.yaml")
	if text, err := os.ReadFile(path); err != nil || strings.Count(string(text), "\n") >= 40 {
		t.Errorf("the example is not under 40 lines: %v", err)
	}
	if status, _, stderr := runLine(t, "check", "-c", path); status != 0 || stderr != "" {
		t.Fatalf("check gives %d, %q", status, stderr)
	}
	cfg, err := config.Load(path)
	if err != nil || len(cfg.Peers) != 5 {
		t.Fatal(err)
	}
	for _, p := range cfg.Peers {
		if !p.Filters.RPKIInvalid || !p.Filters.IRRPrefix || len(p.IRR.PrefixSets[0].Entries) != 2 || !p.IRR.OriginSets[0].Contains(p.ASN) {
			t.Errorf("%s is not filtered: %+v, %+v", p.Address, p.Filters, p.IRR)
		}
	}
}

func TestImportedPeersFitTheExample(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(exampleExchange)); err != nil {
		t.Fatal(err)
	}
	importTo(t, filepath.Join(dir, "members.yaml"), "ixf @members.json --vlan 10 --peers-only")
	if cfg, err := config.LoadOutline(filepath.Join(dir, "exchange.yaml")); err != nil || len(cfg.Peers) != 4 {
		t.Errorf("got %+v, %v", cfg, err)
	}
}
