package web

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

func TestARejectionIsExplainedToMembersWithoutPaths(t *testing.T) {
	path := filepath.Join(t.TempDir(), "registered.txt")
	require.NoError(t, os.WriteFile(path, []byte("198.51.100.0/24"), 0o600))
	x := newExchange(t, preamble+fmt.Sprintf(`
rpki: {files: [vrps.json]}
prefix-sets: {alder: {file: %q}}
peers:
  - {address: 127.0.9.1, asn: 64510, group: members, irr: {prefix-set: alder}, filters: {bogon-prefixes: false, bogon-asns: false}}
`, path))
	x.announce(x.dial(1), "path=64510 nexthop=127.0.9.1", "192.0.2.0/24")
	x.await(func(peers []speaker.PeerStatus) bool {
		return peers[0].ImportRejected.Total() == 1 && x.speaker.Caches()[0].Reported
	})
	require.NoError(t, x.speaker.Settle(t.Context()))
	for _, public := range []bool{false, true} {
		x.configure(config.HTTP{Public: public})
		assert.Contains(t, x.get("/peer?peer=AS64510&format=json"), `"address":"127.0.9.1"`)
		for _, page := range []string{"/prefix?", "/prefix?format=json&"} {
			body := x.get(page + "prefix=192.0.2.0/24&peer=64510")
			for _, want := range []string{"does not have 192.0.2.0/24. That data is", "The ROA for 192.0.2.0/24, AS64499", "Register a route object"} {
				assert.Equal(t, 2, strings.Count(body, want), "%s, in the answer and beside the path: %s", page, want)
			}
			assert.Equal(t, !public, strings.Contains(body, "registered.txt"), page)
		}
	}
}
