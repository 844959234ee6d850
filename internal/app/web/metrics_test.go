package web

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/tooltest"
)

const examples = "../../../examples/monitoring/"

func readExample(t *testing.T, name string) string {
	text, err := os.ReadFile(examples + name)
	require.NoError(t, err)
	return string(text)
}

func TestMetrics(t *testing.T) {
	x := newSampleExchange(t)
	text := x.get("/metrics")
	for _, sample := range []string{
		`ribglass_peer_state{peer="127.0.9.1",asn="64510"} 6`,
		`ribglass_peer_up{peer="127.0.9.4",asn="64513"} 0`,
		`ribglass_peer_flaps_total{peer="127.0.9.4",asn="64513"} 1`,
		`ribglass_peer_info{peer="127.0.9.4",asn="64513",description="\"><img src=x id=injected>\\",group="members"} 1`,
		`ribglass_peer_adj_in_pre_routes{peer="127.0.9.1",asn="64510",family="ipv4-unicast"} 4`,
		`ribglass_peer_adj_in_pre_routes_all_families{peer="127.0.9.1",asn="64510"} 5`,
		`ribglass_peer_export_rejected_routes{peer="127.0.9.3",asn="64512",family="ipv4-unicast"} 1`,
		`ribglass_loc_rib_routes{family="ipv6-unicast"} 1`,
		`ribglass_station_up{station="collector"} 0`,
		`ribglass_assertion_violations{assertion="no-leak"} 2`,
		`ribglass_discontinuity_time_seconds 0`,
		`ribglass_config_revision 7`,
		`ribglass_config_differs_from_file 1`,
		`ribglass_config_reload_failed 1`,
		`ribglass_log_dropped_lines_total 3`,
	} {
		assert.Contains(t, text, "\n"+sample+"\n")
	}

	for _, name := range []string{"go_goroutines", "go_memstats_heap_inuse_bytes", "go_gc_duration_seconds_count", "process_cpu_seconds_total", "process_open_fds", "process_max_fds"} {
		assert.Regexp(t, "\n"+name+` [\d.e+-]+\n`, text)
	}

	series := map[string]bool{}
	for line := range strings.Lines(text) {
		name := line[:strings.LastIndexByte(line, ' ')]
		require.False(t, series[name], "%s is there twice", name)
		series[name] = true
	}
	reports, err := x.speaker.Gauges(t.Context())
	require.NoError(t, err)
	for _, report := range reports {
		for _, g := range report.Gauges {
			assert.Contains(t, text, fmt.Sprintf("%s BMP statistic %d,", statisticName(g, report.Peer.IsValid()), g.Type))
		}
	}
	for _, example := range []string{"alerts.yml", "dashboard.json"} {
		names := regexp.MustCompile(`ribglass_\w+`).FindAllString(readExample(t, example), -1)
		require.NotEmpty(t, names)
		for _, name := range names {
			assert.True(t, strings.Contains(text, "# TYPE "+name+" "), "%s uses %s, which is not a metric", example, name)
		}
	}
}

func TestALabelHasNoControlCharacters(t *testing.T) {
	for value, want := range map[string]string{
		"a\x1b[2J\r\t\x00\x7f":     `a\\x1b[2J\\r\\t\\x00\\x7f`,
		"\u0085\u009b\u2028\u202e": `\\u0085\\u009b\\u2028\\u202e`,
		"\"a\\b\"\n":               `\"a\\b\"\n`,
		"Łódź 東京 \xff":             "Łódź 東京 \uFFFD",
	} {
		assert.Equal(t, `description="`+want+`"`, label("description", value))
	}
}

func TestPrometheusAcceptsTheMetricsAndTheExamples(t *testing.T) {
	promtool := tooltest.Need(t, "promtool")
	check := func(input string, args ...string) {
		command := exec.CommandContext(t.Context(), promtool, append([]string{"check"}, args...)...)
		command.Stdin = strings.NewReader(input)
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	check(newSampleExchange(t).get("/metrics"), "metrics")

	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	require.NoError(t, json.Unmarshal([]byte(readExample(t, "dashboard.json")), &dashboard))
	require.NotEmpty(t, dashboard.Panels)
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, panel := range dashboard.Panels {
		for j, target := range panel.Targets {
			rules += fmt.Sprintf("  - {record: panel_%d_%d, expr: %q}\n", i, j, target.Expr)
		}
	}
	queries := filepath.Join(t.TempDir(), "dashboard.yml")
	require.NoError(t, os.WriteFile(queries, []byte(rules), 0o600))
	check("", "rules", examples+"alerts.yml", queries)
}
