package web

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/speaker"
)

func TestASPAIsShown(t *testing.T) {
	records := filepath.Join(t.TempDir(), "aspas.json")
	require.NoError(t, os.WriteFile(records, []byte(`{"aspas": [{"customer": 100, "providers": [64510]}, {"customer": 200, "providers": [7]}]}`), 0o600))
	x := newExchange(t, strings.Replace(story, "[vrps.json]", "["+records+"]", 1))
	birch := x.dial(2)
	x.announce(birch, "path=64511 nexthop=127.0.9.2", "20.1.0.0/16")
	x.announce(birch, "path=64511,300 nexthop=127.0.9.2", "20.2.0.0/16", "20.3.0.0/16")
	x.announce(birch, "path=64511,200 nexthop=127.0.9.2", "20.4.0.0/16", "20.5.0.0/16", "20.6.0.0/16")
	x.await(func(peers []speaker.PeerStatus) bool { return peers[1].ASPA[speaker.ASPAInvalid].Total() == 3 })

	require.Contains(t, x.get("/"), `data-label="ASPAs">2<`)
	require.Contains(t, x.get("/peer?peer=127.0.9.2"), `1 valid, 2 unknown, <span class="bad">3 invalid`)
	require.Contains(t, x.get("/prefix?prefix=20.4.0.0/16"), "<b>ASPA invalid</b>upstream: hop AS200 to AS64511: the ASPA record of AS200 lists only AS7")
	metrics := x.get("/metrics")
	require.Contains(t, metrics, `ribglass_peer_aspa_routes{peer="127.0.9.2",asn="64511",family="ipv4-unicast",state="invalid"} 3`)
	require.Regexp(t, `ribglass_rpki_aspas\{.*\} 2\n`, metrics)
}
