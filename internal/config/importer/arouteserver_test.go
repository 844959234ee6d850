package importer

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A fakeEnvironment maps paths to their text, and "$NAME" to a variable's value.
type fakeEnvironment map[string]string

func (e fakeEnvironment) ReadFile(path string) ([]byte, error) {
	text, found := e[path]
	if !found {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	return []byte(text), nil
}

func (e fakeEnvironment) LookupEnv(name string) (string, bool) {
	value, set := e["$"+name]
	return value, set
}

func includingFiles() fakeEnvironment {
	return fakeEnvironment{
		"etc/general.yml":      "cfg:\n  router_id: \"${ROUTER_ID}\" # not ${THIS}\n\n  !include parts/shared.yml\n",
		"etc/parts/shared.yml": "# for both servers\n  rs_as: $ASN\n  !include ~/last.yml",
		"/home/rs/last.yml":    "  add_path: t\n",
		"etc/clients.yml":      "bogons:\nclients:\n!include parts/a.yml\n  - {asn: 64511, ip: 192.0.2.11, password: 'a #$b${SECRET}'}\n",
		"etc/parts/a.yml":      "  !include parts/b.yml # from the first file's directory\n",
		"etc/parts/b.yml":      "\n  - asn: 64510\n    ip: 192.0.2.10\n",
		"$HOME":                "/home/rs", "$ROUTER_ID": "192.0.2.1", "$ASN": "64500", "$SECRET": "hush",
	}
}

func (e fakeEnvironment) convert() (*Result, error) {
	files := []File{{"etc/general.yml", []byte(e["etc/general.yml"])}, {"etc/clients.yml", []byte(e["etc/clients.yml"])}}
	return ARouteServer(files, Extras{Environment: e}, withData)
}

func TestIncludesAndVariables(t *testing.T) {
	e := includingFiles()
	result, err := e.convert()
	require.NoError(t, err)
	require.Empty(t, result.RouteChanges)
	require.Equal(t, 2, result.Peers)
	for _, want := range []string{"asn: 64500\nrouter-id: 192.0.2.1\n", "add-path: send", "password: 'a #$bhush'"} {
		require.Contains(t, string(result.Text), want)
	}
	require.Contains(t, result.Notes, "etc/clients.yml:4: takes the variable SECRET from the environment")
	require.NotContains(t, result.part(harmless), "hush")

	delete(e, "$SECRET")
	result, err = e.convert()
	require.NoError(t, err)
	require.Equal(t, []string{"etc/clients.yml:4: the variable SECRET is not set, so it reads as empty"}, result.RouteChanges)

	delete(e, "$ROUTER_ID")
	_, err = e.convert()
	require.ErrorContains(t, err, "not set: ROUTER_ID, SECRET")
}

func TestBadIncludesNameTheirPlace(t *testing.T) {
	for text, want := range map[string]string{
		"\n\n  - {asn: 64510, ip: nowhere}":            `etc/parts/b.yml:3: clients[0].ip: "nowhere" is not an IP address`,
		"\n  - {asn: 1, asn: 2}":                       `line 2 of etc/parts/b.yml: the key "asn" appears twice`,
		"!include missing.yml":                         "etc/parts/b.yml:1: !include: open etc/missing.yml",
		"!include":                                     "etc/parts/b.yml:1: !include needs a file",
		"!include parts/a.yml":                         "does a file include itself?",
		strings.Repeat("!include empty.yml\n", 20_000): "more than 20000 includes",
		strings.Repeat("!include large.yml\n", 40):     "larger than 32 MB",
		"  - " + strings.Repeat("$LARGE", 40):          "etc/parts/b.yml:1: larger than 32 MB",
	} {
		e := includingFiles()
		e["etc/parts/b.yml"], e["etc/empty.yml"] = text, ""
		e["etc/large.yml"], e["$LARGE"] = strings.Repeat(" ", 1<<20), strings.Repeat("x", 1<<20)
		_, err := e.convert()
		require.ErrorContains(t, err, want)
	}
}

func TestARouteServersDefaultsApply(t *testing.T) {
	text := string(importSettings(t).Text)
	for _, want := range []string{
		"hold-time: 240s", "graceful-restart: {notification: false}", "as-set: false", "scrub-communities: false", "no-export: pass",
		"blackholing: pass", "graceful-shutdown: false", "next-hop: peer", "transit-free: false", "rpki-invalid: false",
		"extended-next-hop: false", "never-via-route-servers: true", "4000::/2 le 128", "sources: [RIPE, APNIC,",
	} {
		require.Contains(t, text, want)
	}
	require.NotContains(t, text, "control-communities")
	require.NotContains(t, text, "aspa")
}

func TestSettingsThatMeet(t *testing.T) {
	const rejectedCount = "cfg.filtering.max_prefix.count_rejected_routes: false"
	const aspa = "cfg.filtering.rpki_aspa_verification.enabled: true"
	for _, c := range []struct {
		settings []string
		outcome  outcome
		shows    string
	}{
		{[]string{limits, rejectedCount, "cfg.filtering.reject_policy.policy: tag"}, carried, "count-rejected: true"},
		{[]string{"cfg.filtering.max_prefix.action: restart"}, carried, "restart: 1m"},
		{[]string{"cfg.filtering.irrdb.peering_db: true", "client.cfg.filtering.irrdb.as_sets: [AS64510]"}, carried, "peeringdb: {as-sets: false}"},
		{[]string{"asns.AS64510.as_sets: [AS-A]", "client.cfg.filtering.irrdb.as_sets: [AS-B]"}, carried, "as-set: [AS64510, AS-B]"},
		{[]string{"asns.AS64999.as_sets: [AS-A]"}, harmless, "no client takes its AS-SETs from here"},
		{[]string{blackholes, "cfg.rfc8950: true"}, routeChange, "may blackhole in both"},
		{[]string{blackholes, "client.ip: '2001:db8::10'"}, carried, "blackholing: pass"},
		{[]string{"client.ip: 'fe80::10'"}, carried, `next-hop: "off"`},
		{[]string{roas, "cfg.communities.rpki_bgp_origin_validation_not_performed.std: '65530:4'"}, carried, "rpki-invalid: ['65530:4']"},
		{[]string{validation, "cfg.communities.rpki_bgp_origin_validation_valid.std: '65530:1'"}, carried, "internal: [rpki-valid]"},
		{[]string{aspa}, carried, "aspa-invalid: true"},
		{[]string{aspa, "cfg.rpki_aspas.source: rtr"}, harmless, "ASPA records come from --rpki-cache"},
		{[]string{aspa, "cfg.rpki_aspas.allowed_trust_anchors: [ripe]"}, routeChange, "every ASPA record of a source counts"},
		{[]string{aspa, "client.cfg.filtering.rpki_aspa_verification.reject_invalid: false"}, routeChange, "accepted and sent on"},
		{[]string{"cfg.filtering.rpki_aspa_verification.reject_invalid: true"}, harmless, "no effect while ASPA verification is off"},
		{[]string{validation}, routeChange, "leaves out (arin)"},
		{[]string{thresholds, "cfg.communities.announce_to_peers_with_rtt_lower_than.std: '1:dyn_val'"}, routeChange, "use --rtt-file"},
	} {
		require.Contains(t, importSettings(t, c.settings...).part(c.outcome), c.shows, "%q", c.settings)
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for settings, want := range map[string]string{
		validation + "\ncfg.filtering.rpki.enabled: false":                     "old spelling of filtering.rpki_bgp_origin_validation.enabled",
		"cfg.communities.announce_to_peer.std: 'rs_as:1'":                      "must end with peer_as",
		"cfg.communities.do_not_announce_to_any.std: '0:peer_as'":              "only numbers and rs_as",
		"cfg.communities.do_not_announce_to_any.std: 'rt:0:rs_as'":             "not a community of this kind",
		"cfg.communities.blackholing.ext: '1:2:3'":                             "not a community of this kind",
		"cfg.blackhole_filtering.policy_ipv6: rewrite-next-hop":                "needs rewrite_next_hop_ipv6",
		"cfg.filtering.next_hop.policy: authorized_addresses":                  "needs an authorized_addresses_list",
		"cfg.communities.announce_to_peers_with_rtt_lower_than.std: 1:dyn_val": "need rtt_thresholds",
	} {
		_, err := ARouteServer(arsInput(t, settings), Extras{}, withData)
		require.ErrorContains(t, err, want)
	}
}

func TestAPasswordThatYAMLRewritesIsReported(t *testing.T) {
	for password, rewritten := range map[string]bool{"0123": true, "yes": true, "1.10": true, "12:30": true, "'0123'": false, "0189": false, "123": false} {
		input := arsInput(t)
		input[1].Text = []byte("clients:\n- asn: 64510\n  ip: 192.0.2.10\n  password: " + password)
		result, err := ARouteServer(input, Extras{}, withData)
		require.NoError(t, err)
		require.Equal(t, rewritten, len(result.RouteChanges) == 1, password)
	}
}

func TestRoundTripTimesAndBulkFiles(t *testing.T) {
	input := arsInput(t, thresholds, "cfg.communities.announce_to_peers_with_rtt_lower_than.std: '1:dyn_val'",
		"cfg.filtering.irrdb.use_arin_bulk_whois_data.enabled: true")
	convert := func(rtts string) (*Result, error) {
		return ARouteServer(input, Extras{ARIN: "arin.json", RTTs: &File{"rtts", []byte(rtts)}}, withData)
	}
	for text, want := range map[string]string{"0.1": "rtt: 1ms", "16.5": "rtt: 16ms", "17.6 # far": "rtt: 18ms", "1e6": "rtt: 60000ms"} {
		result, err := convert("2001:db8::10 None\n192.0.2.10\t" + text)
		require.NoError(t, err)
		require.Empty(t, result.RouteChanges)
		require.Contains(t, string(result.Text), want)
		require.Contains(t, string(result.Text), "route-objects: {arin: arin.json}")
	}
	for _, text := range []string{"192.0.2.10,12.4", "192.0.2.10 ; 12.4\n;\n", `"192.0.2.10","12.4"`, "\"192.0.2.10\"\t\"12.4\""} {
		result, err := convert(text)
		require.NoError(t, err, text)
		require.Contains(t, string(result.Text), "rtt: 12ms", text)
	}
	result, err := convert("192.0.2.10 1")
	require.NoError(t, err)
	require.Contains(t, result.part(routeChange), "ip[1]: is not in --rtt-file")
	for text, want := range map[string]string{
		"\n192.0.2.10": "rtts:2: expected an address", "192.0.2.10 1,5": `rtts:1: "1,5" is neither`, "192.0.2.10 NaN": "is neither",
		"192.0.2.10 1\n192.0.2.10 2": "listed twice", "": "no round-trip times",
		"192.0.2.10,1,5": `"1,5" is neither`, "192.0.2.10;1,200": `"1,200" is neither`,
	} {
		_, err := convert(text)
		require.ErrorContains(t, err, want)
	}
	_, err = ARouteServer(arsInput(t), Extras{RegistroBR: "br.txt"}, withData)
	require.ErrorContains(t, err, "--registro-br-file is given, but")
}

func TestDialing(t *testing.T) {
	options := withData
	options.Dial = true
	result, err := ARouteServer(arsInput(t, "client.cfg.passive: false"), Extras{}, options)
	require.NoError(t, err)
	require.Empty(t, result.RouteChanges)
	require.Regexp(t, `(?s)members:.*passive: true.*members-2:.*passive: false.*group: members-2`, string(result.Text))
}
