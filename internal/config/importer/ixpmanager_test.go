package importer

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func likeIXPManager(export File, options Options, routers ...File) (*Result, error) {
	return IXF(export, LAN{VLAN: "peering"}, &IXPManager{RouterConfigs: routers}, options)
}

func TestLikeIXPManager(t *testing.T) {
	result, err := likeIXPManager(sample(t, "members.json"), Options{})
	require.NoError(t, err)
	check(t, result)
	expectSample(t, "ixpmanager.want", result)
}

func TestAFourOctetServerHasNoStandardCommunities(t *testing.T) {
	result, err := likeIXPManager(sample(t, "members.json"), Options{ASN: 200000})
	require.NoError(t, err)
	require.Contains(t, string(result.Text), "deny: ['RS:0:PEER', 'RS:0:0']\n")
	require.Contains(t, string(result.Text), "remove-community: ['200000:*:*']")
}

func TestRouterConfigsCompleteTheExport(t *testing.T) {
	result, err := likeIXPManager(sample(t, "members.json"), withData, sample(t, "router.conf"))
	require.NoError(t, err)
	for _, want := range []string{
		"router-id: 192.0.2.2\n", "transit-free: [174, 3356]", "no-export: pass", "ipv4-unicast: 8-25",
		"password: a secret, max-prefixes: {limit: 2000, restart: 1m}", "labels: [vlan-interface=12], filters: {irr-more-specifics: true}",
	} {
		require.Contains(t, string(result.Text), want)
	}
	for _, want := range []string{
		"router.conf:32: the filters that this member has set in the portal",
		"2001:db8::10 has no session in --router-config, so its peer is disabled",
		"router.conf:36: AS64530 at 192.0.2.30 is not in the export",
	} {
		require.Contains(t, result.part(routeChange), want)
	}

	result, err = likeIXPManager(sample(t, "members.json"), withData, edited(t, "router.conf", "FILTERED_LOOSE", "NOT_CHECKED"))
	require.NoError(t, err)
	require.Contains(t, string(result.Text), "filters: {irr-origin: false, irr-prefix: false}")
}

func TestBadRouterConfigs(t *testing.T) {
	for _, c := range [][3]string{
		{"192.0.2.30 as 64530;\n}", "192.0.2.30 as 64530;", "router.conf:36: the file ends within this session"},
		{"192.0.2.30", "192.0.2.10", "192.0.2.10 already has a session, in router.conf:22"},
		{"192.0.2.30", "192.0.2.20", "192.0.2.20 is AS4200000001 here, but AS64530 in router.conf:36"},
		{"limit 2000", "limit many", `router.conf:25: "many" is not a whole number`},
		{"f_import_as64510", "f_import_as1", "router.conf:22: no filter f_import_as64510"},
		{"neighbor 192.0.2.10", "# neighbor", "has no neighbor"},
	} {
		_, err := likeIXPManager(sample(t, "members.json"), withData, edited(t, "router.conf", c[0], c[1]))
		require.ErrorContains(t, err, c[2])
	}
	_, err := likeIXPManager(sample(t, "members.json"), withData, File{"page.html", []byte("<h1>Log in</h1>")})
	require.ErrorContains(t, err, "page.html: it has no session")
}

func TestVLANsInASecondList(t *testing.T) {
	vlanList := regexp.MustCompile(`(?s)"vlan_list": (\[.*?(?:\}\}|null\})\s*\])`)
	wrapped := vlanList.ReplaceAllString(string(sample(t, "members.json").Text), `"vlan_list": [$1]`)
	require.Equal(t, 4, strings.Count(wrapped, `"vlan_list": [[`))
	want, err := convert(t, sample(t, "members.json"))
	require.NoError(t, err)
	got, err := convert(t, File{"members.json", []byte(wrapped)})
	require.NoError(t, err)
	require.Equal(t, string(want.Text), string(got.Text))
}

func TestVersion07NamesTheRouteServer(t *testing.T) {
	result, err := convert(t, edited(t, "members.json", `"services": [{"type": "ixrouteserver"}]`, `"service_type": ["ixrouteserver"]`))
	require.NoError(t, err)
	require.Contains(t, string(result.Text), "asn: 64500\nrouter-id: 192.0.2.1\n")
}
