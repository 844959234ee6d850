package web

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/registry/keeper"
)

func TestTheShippedAlertsFireOnTheRegistryMetrics(t *testing.T) {
	now := time.Now()
	peer := &config.Peer{Address: netip.MustParseAddr("192.0.2.10"), ASN: 64510}
	e := &exposition{byName: map[string]*metric{}}
	exposeRegistries(e, &snapshot{taken: now, registries: &keeper.Report{
		IRR:       []keeper.Source{{Name: "AS-A", Fetched: now.Add(-time.Hour)}, {Name: "AS-TYPO", Error: "unknown"}},
		PeeringDB: &keeper.Source{Fetched: now.Add(-100 * time.Hour), Error: "HTTP 503"},
		Files:     []keeper.Source{{Name: "/sets/old.txt", Fetched: now.Add(-1000 * time.Hour)}},
		Problems:  []keeper.Problem{{Peer: peer, Set: "AS-TYPO", Effect: keeper.Nothing}},
	}})
	var metrics strings.Builder
	require.NoError(t, e.write(&metrics))
	assert.Contains(t, metrics.String(), `ribglass_registry_data_age_seconds{source="file",name="/sets/old.txt"} 3600000`)

	expectAlerts(t, metrics.String(), "RibglassMemberHasNoIRRData", "RibglassRegistryRefreshFails", "RibglassRegistryDataOld")
}
