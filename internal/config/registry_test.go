package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
)

// The records have the form of PeeringDB's, with its nulls and zeros.
const networksAnswer = `{"data": [
  {"id": 1, "name": "A", "asn": 64510, "irr_as_set": "AS-A RS-A", "info_prefixes4": 1000, "info_prefixes6": 0, "info_never_via_route_servers": false},
  {"id": 2, "name": "B", "asn": 64520, "irr_as_set": "", "info_prefixes4": null, "info_prefixes6": 20},
  {"id": 3, "name": "C", "asn": 64666, "info_never_via_route_servers": true}
], "meta": {}}`

func parseWithNetworks(t *testing.T, text string) (*Config, error) {
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "irr"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "irr", "peeringdb.json"), []byte(networksAnswer), 0o600))
	return Parse([]byte(minimal+"irr: {directory: irr}\n"+text), "x.yaml", dir)
}

func TestWhatPeeringDBSupplies(t *testing.T) {
	type limits = [route.NumFamilies]int
	supplied := []string{"AS64510", "AS-A", "RS-A"}
	for _, c := range []struct {
		top, group, peer string
		sets             []string
		limits           limits
		neverVia         bool
	}{
		{"true", "filters: true", "asn: 64510", supplied, limits{1265, 0}, true},
		{"true", "filters: true", "asn: 64510, irr: {as-set: as64510, origin-set: 1}", supplied, limits{1265, 0}, true},
		{"true", "filters: true", "asn: 64510, irr: {as-set: AS-OWN}", []string{"AS-OWN"}, limits{1265, 0}, true},
		{"true", "filters: true", "asn: 64510, irr: {origin-set: 1}", nil, limits{1265, 0}, true},
		{"true", "filters: true", "asn: 64520", []string{"AS64520"}, limits{0, 138}, true},
		{"true", "filters: true", "asn: 64999", []string{"AS64999"}, limits{}, true},
		{"true", "filters: true, max-prefixes: 7", "asn: 64510", supplied, limits{}, true},
		{"true", "filters: true, max-prefixes: {families: {ipv4-unicast: 7}}", "asn: 64520", []string{"AS64520"}, limits{7, 138}, true},
		{"true", "filters: false", "asn: 64510", nil, limits{}, false},
		{"true", "filters: false", "asn: 64510, peeringdb: {as-sets: false}", nil, limits{1265, 0}, false},
		{"true", "filters: true, peeringdb: false", "asn: 64510", nil, limits{}, false},
		{"true", "filters: true, peeringdb: false", "asn: 64510, peeringdb: true", supplied, limits{1265, 0}, true},
		{"false", "filters: true, peeringdb: true", "asn: 64510", nil, limits{}, false},
		{"{max-prefixes: {default: {ipv4-unicast: 50}}}", "filters: true", "asn: 64999", []string{"AS64999"}, limits{}, true},
		{"{refresh: off, max-prefixes: {default: {ipv4-unicast: 50}}}", "filters: true", "asn: 64999", []string{"AS64999"}, limits{50, 0}, true},
		{
			"{never-via-route-servers: false, max-prefixes: {add: 0, default: {ipv6-unicast: 50}}}",
			"filters: true, peeringdb: {as-sets: false}", "asn: 64510, peeringdb: {max-prefixes: {percent: 100}}", nil, limits{2000, 50}, false,
		},
	} {
		text := "peeringdb: " + c.top + "\ngroups: {g: {families: [ipv4-unicast, ipv6-unicast], " + c.group + "}}\npeers: [{address: 192.0.2.10, group: g, " + c.peer + "}]"
		cfg, err := parseWithNetworks(t, text)
		require.NoError(t, err, text)
		p := cfg.Peers[0]
		assert.Equal(t, c.sets, p.IRR.ASSets, text)
		var got limits
		if p.MaxPrefixes != nil {
			got = p.MaxPrefixes.Families
		}
		assert.Equal(t, c.limits, got, text)
		assert.Equal(t, c.neverVia, p.Filters != nil && len(p.Filters.NeverViaRouteServers) == 1 && p.Filters.NeverViaRouteServers[0].Contains(64666), text)
	}
}

func TestPeersOfAGroupGetTheirOwnRecords(t *testing.T) {
	cfg, err := parseWithNetworks(t, `
peeringdb: true
groups: {g: {filters: {never-via-route-servers: 1}, max-prefixes: {action: warn}}}
peers:
  - {address: 192.0.2.10, asn: 64510, group: g}
  - {address: 192.0.2.20, asn: 64520, group: g, peeringdb: {never-via-route-servers: false}}`)
	require.NoError(t, err)
	a, b := cfg.Peers[0], cfg.Peers[1]
	assert.Equal(t, &MaxPrefixes{Families: [route.NumFamilies]int{1265}, Action: LimitWarn}, a.MaxPrefixes)
	assert.Nil(t, b.MaxPrefixes)
	assert.Len(t, a.Filters.NeverViaRouteServers, 2)
	assert.Len(t, b.Filters.NeverViaRouteServers, 1)
	assert.True(t, a.IRR.OriginSets[len(a.IRR.OriginSets)-1].Contains(64510), "a route-set's origin is the member")
}

func TestIRRObjects(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "",
		"as-a, AS-B;AS-A / RS-C & AS64510":   "AS-A AS-B RS-C AS64510",
		"AS-A@RIPE RADB:AS-B ARIN::AS1:AS-C": "RIPE::AS-A RADB::AS-B ARIN::AS1:AS-C",
		"ipv4:AS-A IPv6:AS-B AS1:RS-C@RIPE":  "AS-A AS-B RIPE::AS1:RS-C",
		"none 64510 -d ../AS_X aſ-a @RIPE":   "",
	} {
		assert.Equal(t, want, strings.Join(IRRObjects(text), " "), text)
	}
}

func TestRegistryKeys(t *testing.T) {
	cfg, err := LoadOutline("testdata/registries.yaml")
	require.NoError(t, err)
	assert.Equal(t, IRRRefresh{2 * time.Hour, 8, time.Minute}, cfg.IRRRefresh)
	assert.Equal(t, &PeeringDB{
		URL: "https://peeringdb.example/api", APIKey: NewSecret("key-of-the-exchange"), Refresh: 6 * time.Hour, File: filepath.Join(cfg.Dir, "networks.json"),
		Uses: PeeringDBUses{MaxPrefixes: &PeeringDBLimits{10, 50, [route.NumFamilies]int{1000}}},
	}, cfg.PeeringDB)

	redacted, err := cfg.RedactedText()
	require.NoError(t, err)
	assert.NotContains(t, string(redacted), "key-of-the-exchange")
	restored, err := cfg.RestoreSecrets(redacted)
	require.NoError(t, err)
	assert.Contains(t, string(restored), "key-of-the-exchange")

	for text, want := range map[string]string{
		"irr: {refresh: 1h}":                                          "irr.refresh: needs irr.directory",
		"peeringdb: {refresh: 5m}":                                    "must be at least 1h",
		"peeringdb: {url: peeringdb.example}":                         "is not the address of an API",
		"peeringdb: {url: 'https://me:hush@peeringdb.example'}":       "use api-key",
		"peeringdb: {url: 'http://peeringdb.example', api-key: hush}": "unencrypted",
	} {
		_, err := Parse([]byte(minimal+text), "x.yaml", "/nowhere")
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "hush")
	}
}

func TestBadNetworksNameTheirPlace(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "line 1: not JSON",
		"[]":                                 "want PeeringDB's list",
		"{\"data\": [\n{\"asn\": \"AS1\"}]}": "line 2: data.asn cannot be this string",
		`{"data": [{"asn": 4294967296}]}`:    "cannot be this number",
		`{"data": [{"asn": 1}, {"id": 2}]}`:  "data[1] has no asn",
	} {
		_, err := ParseNetworks([]byte(text))
		assert.ErrorContains(t, err, want)
	}
}
