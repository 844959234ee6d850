package main

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestExpiredVRPsAreShown(t *testing.T) {
	vrps := filepath.Join(t.TempDir(), "vrps.json")
	require.NoError(t, os.WriteFile(vrps, []byte(`{"roas": [
  {"asn": 64510, "prefix": "203.0.113.0/24", "maxLength": 24},
  {"asn": 64510, "prefix": "192.0.2.0/24", "maxLength": 24, "expires": 1000000000},
  {"asn": 64510, "prefix": "198.51.100.0/24", "maxLength": 24, "expires": 1000000000}]}`), 0o600))
	useOwnSocket(t)
	p := startServe(t, "{asn: 64500, router-id: 192.0.2.1, listen: [], http: {listen: '127.0.0.1:0'}, rpki: {files: ["+vrps+"]}}")
	lookingGlass := p.expectLog("the looking glass is up").Address
	awaitCommand(t, "caches", "VRPS EXPIRED", "up 1 2 ")
	for path, want := range map[string]string{"/": "2 expired", "/metrics": `ribglass_rpki_expired_vrps\{.*\} 2`} {
		reply, err := http.Get("http://" + lookingGlass + path)
		require.NoError(t, err)
		body, err := io.ReadAll(reply.Body)
		require.NoError(t, err)
		require.NoError(t, reply.Body.Close())
		require.Regexp(t, want, string(body))
	}
}
