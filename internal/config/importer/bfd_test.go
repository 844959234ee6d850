package importer

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestGoBGPsBFDIsCarriedOver(t *testing.T) {
	for _, c := range []struct {
		settings     string
		dial         bool
		want, report string
	}{
		{"enabled: true", false, "bfd: {interval: 1s, multiplier: 3, passive: true}", ""},
		{"enabled: true, desired-minimum-tx-interval: 300000, required-minimum-receive: 250000, detection-multiplier: 4", true,
			"bfd: {interval: 300ms, multiplier: 4, passive: false}", "the longer is used"},
		{"enabled: true, multihop: true", false, "", "BFD is left out"},
		{"enabled: true, port: 4000", false, "", "BFD is left out"},
		{"enabled: false, detection-multiplier: 4", false, "", ""},
	} {
		result, err := GoBGP(File{"gobgpd.yaml", fmt.Appendf(nil, `global: {config: {as: 64500, router-id: 192.0.2.1}}
peer-groups: [{config: {peer-group-name: g}, bfd: {config: {%s}}}]
neighbors: [{config: {neighbor-address: 192.0.2.10, peer-as: 64510, peer-group: g}}]`, c.settings)}, Options{Dial: c.dial})
		require.NoError(t, err)
		assert.Equal(t, c.want != "", strings.Contains(string(result.Text), "bfd:"), c.settings)
		assert.Contains(t, string(result.Text), c.want)
		assert.Contains(t, fmt.Sprint(*result), c.report)
	}
}

func TestBIRDsBFDIsCarriedOver(t *testing.T) {
	client := func(scope, line string) File {
		return File{"clients.yml", fmt.Appendf(nil,
			"clients: [{asn: 64510, ip: 192.0.2.10, cfg: {custom_options: {bird: {%s: {protocol: {config_lines: [%q]}}}}}}]", scope, line)}
	}
	for i, c := range []struct {
		source File
		want   bool
	}{
		{client("any", "bfd on;"), true},
		{client("ipv4", "bfd graceful;"), true},
		{client("ipv6", "bfd on;"), false},
		{client("any", "bfd off;"), false},
		{edited(t, "router.conf", "interpret communities off;", "bfd on;"), true},
		{edited(t, "router.conf", "neighbor ", "bfd;\nneighbor "), true},
		{sample(t, "router.conf"), false},
	} {
		result, err := convert(t, c.source)
		require.NoError(t, err)
		assert.Equal(t, c.want, strings.Contains(string(result.Text), "bfd: {interval: 1s, multiplier: 5, passive: true}"), "case %d", i)
	}
}
