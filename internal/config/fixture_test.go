package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const minimal = "asn: 64500\nrouter-id: 192.0.2.1\n"

// writeFiles makes a directory with those files in it.
func writeFiles(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		writeFile(t, filepath.Join(dir, name), text)
	}
	return dir
}

func writeFile(t testing.TB, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// everythingDir holds testdata/everything.yaml as main.yaml, and all that it names.
func everythingDir(t testing.TB) string {
	t.Helper()
	return writeFiles(t, map[string]string{
		"main.yaml":    readFile(t, "testdata/everything.yaml"),
		"more/a.yaml":  "peers:\n  - {address: '2001:db8::11', asn: 64511, group: members, filters: {first-as: true}}\n",
		"more/b.yaml":  "peers:\n  - {address: 192.0.2.12, asn: 65001}\n",
		"any.pem":      "",
		"vrps.json":    "",
		"token.txt":    "filed-token-0123456789\n",
		"password.txt": "filed password\r\n",
		"prefixes.txt": "198.18.0.0/15 le 24\n",
		"asns.json":    `{"NN": [64521, 112]}`,

		"irr/RIPE++AS-EXAMPLE.ipv4.json":    `{"NN": [{"prefix": "203.0.113.0\/24", "exact": true}]}`,
		"irr/RIPE++AS-EXAMPLE.ipv6.json":    `{"NN": []}`,
		"irr/RIPE++AS-EXAMPLE.origins.json": `{"NN": [64510]}`,
	})
}

func mustLoad(t testing.TB, dir string) *Config {
	t.Helper()
	c, err := Load(filepath.Join(dir, "main.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func parseIn(t testing.TB, dir, text string) *Config {
	t.Helper()
	c, err := Parse([]byte(text), "x.yaml", dir)
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, text)
	}
	return c
}

func mustParse(t testing.TB, text string) *Config {
	t.Helper()
	return parseIn(t, "/nowhere", text)
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// settings leaves out what depends on how the text is laid out.
func settings(c *Config) Config {
	s := *c
	s.Name, s.Warnings, s.source = "", nil, source{}
	return s
}

func failsWith(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v\nwant one with %s", err, want)
	}
}

func entries(t testing.TB, texts ...string) (all []PrefixEntry) {
	t.Helper()
	for _, text := range texts {
		e, err := parsePrefixEntry(text)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, e)
	}
	return all
}
