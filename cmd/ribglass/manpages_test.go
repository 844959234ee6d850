package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestManPages(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "man1")
	if status, _, stderr := runLine(t, "man-pages", dir); status != 0 {
		t.Fatal(stderr)
	}
	for name, want := range map[string]string{
		"ribglass.1":              ".B serve\nRun the route server\n",
		"ribglass-serve.1":        `.B \-c, \-\-config`,
		"ribglass-routes.1":       `(default loc\-rib)`,
		"ribglass-peer-disable.1": ".SH SEE ALSO\nribglass\\-peer(1)\n",
	} {
		if page, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !strings.Contains(string(page), want) {
			t.Errorf("%s lacks %q: %v\n%s", name, want, err, page)
		}
	}
	if _, err := os.Stat(filepath.Join(dir, "ribglass-man-pages.1")); err == nil {
		t.Error("a hidden command has a page")
	}
	if got, want := roff(".a\n.b \\n"), "\\&.a\n\\&.b \\en"; got != want {
		t.Errorf("roff gives %q, want %q", got, want)
	}
}

func TestSchemaCommand(t *testing.T) {
	status, stdout, stderr := runLine(t, "schema")
	var schema struct{ Properties map[string]json.RawMessage }
	if err := json.Unmarshal([]byte(stdout), &schema); status != 0 || err != nil || schema.Properties["router-id"] == nil {
		t.Errorf("status %d, %v, %s; keys: %d", status, err, stderr, len(schema.Properties))
	}
}
