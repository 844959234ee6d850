package web

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/internal/tooltest"
)

func TestTheShippedAlertsFireOnTheRegistryMetrics(t *testing.T) {
	promtool, now := tooltest.Need(t, "promtool"), time.Now()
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

	rules, err := filepath.Abs(examples + "alerts.yml")
	require.NoError(t, err)
	test := fmt.Sprintf("rule_files: [%q]\ntests:\n- interval: 1m\n  input_series:\n", rules)
	for line := range strings.Lines(metrics.String()) {
		if series, value, _ := strings.Cut(strings.TrimSpace(line), " "); series != "#" {
			test += fmt.Sprintf("  - {series: %q, values: %s+0x60}\n", series, value)
		}
	}
	test += `  promql_expr_test:
  - expr: count by (alertname) (ALERTS{alertstate="firing"})
    eval_time: 45m
    exp_samples:
    - {labels: '{alertname="RibglassMemberHasNoIRRData"}', value: 1}
    - {labels: '{alertname="RibglassRegistryRefreshFails"}', value: 1}
    - {labels: '{alertname="RibglassRegistryDataOld"}', value: 1}
`
	path := filepath.Join(t.TempDir(), "test.yml")
	require.NoError(t, os.WriteFile(path, []byte(test), 0o600))
	output, err := exec.CommandContext(t.Context(), promtool, "test", "rules", path).CombinedOutput()
	require.NoError(t, err, "%s", output)
}
