package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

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
		"ixf @members.json --vlan 10":                                                 "AS64500, peers: 4",
		"ixf @members.json --vlan 20 --asn AS1.10 --router-id 192.0.2.9":              "AS65546, peers: 1",
		"arouteserver @general.yml @clients.yml --rpki-cache 127.0.0.1:3323":          "AS64500, peers: 3",
		"ixf @members.json --vlan 10 --like ixp-manager --router-config @router.conf": "AS64500, peers: 4",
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

func TestStrictImport(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"general.yml": "cfg:\n  !include shared.yml\n  path_hiding: ${HIDING}\n",
		"shared.yml":  "  rs_as: 64500\n  router_id: 192.0.2.1\n",
		"clients.yml": "bogons:\nclients: [{asn: 64510, ip: 192.0.2.10}]\n",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	line := []string{"import", "arouteserver", dir + "/general.yml", dir + "/clients.yml", "--irr-directory", "irr"}

	t.Setenv("HIDING", "True")
	status, stdout, stderr := runLine(t, append(line, "--strict")...)
	require.Zero(t, status, stderr)
	require.Contains(t, stdout, "asn: 64510")
	require.Regexp(t, `^These change no routes:\n.*HIDING`, stderr)

	t.Setenv("HIDING", "False")
	status, stdout, stderr = runLine(t, append(line, "--strict")...)
	require.Equal(t, exitFailure, status)
	require.Empty(t, stdout)
	require.Regexp(t, `^These can change members' routes:\n.*general.yml:3: cfg.path_hiding: .*\nThese change no routes:\n`, stderr)

	status, stdout, _ = runLine(t, line...)
	require.Zero(t, status)
	require.NotEmpty(t, stdout)
}

func TestIXPManagerFlags(t *testing.T) {
	expectCommand(t, "import ixf members.json --like bird", exitUsage, "the one choice is ixp-manager")
	expectCommand(t, "import ixf members.json --router-config bird.conf", exitUsage, "needs --like ixp-manager")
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
