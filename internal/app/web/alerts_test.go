package web

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/tooltest"
	"github.com/ribglass/ribglass/speaker"
)

func testRules(t *testing.T, path string) {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), tooltest.Need(t, "promtool"), "test", "rules", path).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestEveryAlertFiresInACase(t *testing.T) {
	t.Parallel()
	var rules struct {
		Groups []struct{ Rules []struct{ Alert string } }
	}
	var cases struct {
		Tests []struct {
			Checks []struct {
				Alertname string
				Firing    []yaml.Node `yaml:"exp_alerts"`
			} `yaml:"alert_rule_test"`
		}
	}
	require.NoError(t, yaml.Unmarshal([]byte(readExample(t, "alerts.yml")), &rules))
	require.NoError(t, yaml.Unmarshal([]byte(readExample(t, "alerts.test.yml")), &cases))
	fires := map[string]bool{}
	for _, test := range cases.Tests {
		for _, check := range test.Checks {
			fires[check.Alertname] = fires[check.Alertname] || len(check.Firing) > 0
		}
	}
	require.NotEmpty(t, rules.Groups)
	for _, group := range rules.Groups {
		for _, rule := range group.Rules {
			assert.True(t, fires[rule.Alert], "alerts.test.yml has no case in which %s fires", rule.Alert)
		}
	}
	testRules(t, examples+"alerts.test.yml")
}

// expectAlerts checks which alerts fire if a scrape's samples stay as they are for 45 minutes.
func expectAlerts(t *testing.T, scrape string, alerts ...string) {
	t.Helper()
	rules, err := filepath.Abs(examples + "alerts.yml")
	require.NoError(t, err)
	test := fmt.Sprintf("rule_files: [%q]\ntests:\n- interval: 1m\n  input_series:\n", rules)
	for line := range strings.Lines(scrape) {
		if at := strings.LastIndexByte(line, ' '); strings.HasPrefix(line, "ribglass_") {
			test += fmt.Sprintf("  - {series: %q, values: %s+0x60}\n", line[:at], strings.TrimSpace(line[at:]))
		}
	}
	test += `  promql_expr_test:
  - expr: group by (alertname) (ALERTS{alertstate="firing"})
    eval_time: 45m
    exp_samples:
`
	for _, alert := range alerts {
		test += fmt.Sprintf("    - {labels: '{alertname=%q}', value: 1}\n", alert)
	}
	path := filepath.Join(t.TempDir(), "test.yml")
	require.NoError(t, os.WriteFile(path, []byte(test), 0o600))
	testRules(t, path)
}

// The cases of alerts.test.yml cannot show that a running server has the series that they assume.
func TestAlertsFireOnTheMetricsOfAServerInTrouble(t *testing.T) {
	t.Parallel()
	stateDir := t.TempDir()
	x := newExchange(t, preamble+fmt.Sprintf(`
state-dir: %q
peers: [{address: 127.0.9.1, asn: 64510, group: members, import: [accept-all], max-prefixes: 1}]`, stateDir))
	require.NoError(t, os.WriteFile(filepath.Join(stateDir, "revisions"), nil, 0o600))
	x.announce(x.dial(1), "path=64510 nexthop=127.0.9.1", "203.0.113.0/24", "198.51.100.0/24")
	x.await(func(peers []speaker.PeerStatus) bool { return peers[0].OverPrefixLimit })
	expectAlerts(t, x.get("/metrics"), "RibglassPrefixLimitShutdown", "RibglassStateDirUnwritable", "RibglassReloadFailed")
	assert.Contains(t, x.get("/"), "cannot write to its state-dir")
	assert.Contains(t, x.get("/"), ">prefix-limit<")
	assert.Contains(t, x.get("/peer?peer=127.0.9.1"), "It stays down until")
}
