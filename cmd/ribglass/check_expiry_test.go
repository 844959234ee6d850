package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCheckWarnsOfExpiredVRPs(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"x.yaml":   "{asn: 64500, router-id: 192.0.2.1, rpki: {files: vrps.csv}}",
		"vrps.csv": "ASN,IP Prefix,Max Length,Expires\nAS64510,192.0.2.0/24,24,1\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	status, _, stderr := runLine(t, "check", "-c", filepath.Join(dir, "x.yaml"))
	if status != 0 || !strings.Contains(stderr, "vrps.csv: all 1 VRPs have expired") {
		t.Errorf("status %d, and standard error %q", status, stderr)
	}
}
