package importer

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

// An outcome says where a setting must show.
type outcome int

const (
	carried     outcome = iota // in the configuration
	routeChange                // in the first part of the report
	harmless                   // in its second part
)

// A schemaKey is a key of ARouteServer 1.23, with a value that is not its default.
type schemaKey struct {
	setting string // see arsInput
	outcome outcome
	shows   string
	needs   string // the other settings without which it has no effect
}

const (
	limits     = "cfg.filtering.max_prefix.action: shutdown"
	validation = "cfg.filtering.rpki_bgp_origin_validation.enabled: true"
	roas       = "cfg.filtering.irrdb.use_rpki_roas_as_route_objects.enabled: true"
	blackholes = "cfg.blackhole_filtering.policy_ipv4: propagate-unchanged"
	shutdown   = "cfg.graceful_shutdown.enabled: true"
	roles      = "cfg.filtering.roles.enabled: true"
	thresholds = "cfg.rtt_thresholds: 5, 20"
	custom     = "cfg.custom_communities.west: {std: '65534:1'}"
)

// sharedKeys may stand in general.yml and in a client's cfg.
var sharedKeys = []schemaKey{
	{"prepend_rs_as: true", carried, "prepend: {times: 1}", ""},
	{"passive: false", routeChange, "use --dial", ""},
	{"gtsm: true", carried, "ttl-security: 1", ""},
	{"multihop: 3", carried, "ttl-security: 3", "cfg.gtsm: true"},
	{"add_path: true", carried, "add-path: send", ""},
	{"rfc8950: true", carried, "families: [ipv4-unicast, ipv6-unicast]", ""},
	{"filtering.next_hop.policy: same-as", carried, "next-hop: same-as", ""},
	{"filtering.next_hop_policy: same-as", carried, "next-hop: same-as", ""},
	{"filtering.ipv4_pref_len.min: 9", carried, "ipv4-unicast: 9-24", ""},
	{"filtering.ipv4_pref_len.max: 25", carried, "ipv4-unicast: 8-25", ""},
	{"filtering.ipv6_pref_len.min: 16", carried, "ipv6-unicast: 16-48", ""},
	{"filtering.ipv6_pref_len.max: 64", carried, "ipv6-unicast: 12-64", ""},
	{"filtering.reject_invalid_as_in_as_path: false", carried, "bogon-asns: false", ""},
	{"filtering.irrdb.enforce_origin_in_as_set: false", carried, "irr-origin: false", ""},
	{"filtering.irrdb.enforce_prefix_in_as_set: false", carried, "irr-prefix: false", ""},
	{"filtering.rpsl.enforce_prefix_in_as_set: false", carried, "irr-prefix: false", ""},
	{"filtering.rpki_bgp_origin_validation.reject_invalid: false", carried, "export: [no-rpki-invalid, accept-all]", validation},
	{"filtering.rpki.reject_invalid: false", carried, "export: [no-rpki-invalid, accept-all]", validation},
	{"filtering.max_prefix.action: block", carried, "action: discard", ""},
	{"filtering.max_prefix.restart_after: 7", carried, "restart: 7m", "cfg.filtering.max_prefix.action: restart"},
	{"filtering.max_prefix.count_rejected_routes: false", carried, "max-prefixes: {action: shutdown}", limits},
	{"filtering.max_prefix.peering_db: false", carried, "limit: 170000", limits},
	{"filtering.max_prefix.peering_db.enabled: false", carried, "limit: 12000", limits},
	{"filtering.max_prefix.peering_db.increment.absolute: 0", carried, "add: 0, percent: 15", limits},
	{"filtering.max_prefix.peering_db.increment.relative: 0", carried, "add: 100, percent: 0", limits},
	{"filtering.roles.enabled: true", carried, "role: rs", ""},
	{"filtering.roles.strict_mode: true", carried, "strict-role: true", roles},
	{"filtering.reject_policy.policy: tag", harmless, "reject_policy.policy: a rejected route", ""},
	{"blackhole_filtering.announce_to_client: false", carried, "export: [no-blackholes, accept-all]", blackholes},
}

var otherKeys = []schemaKey{
	{"cfg.rs_as: 64499", carried, "asn: 64499", ""},
	{"cfg.router_id: [192.0.2.2]", carried, "router-id: 192.0.2.2", ""},
	{"cfg.path_hiding: false", routeChange, "path_hiding: ", ""},
	{"cfg.filtering.max_as_path_len: 6", carried, "max-path-length: 6", ""},
	{"cfg.filtering.transit_free.action: reject", carried, "transit-free: [174]", "cfg.filtering.transit_free.asns: 174"},
	{"cfg.filtering.transit_free.action: warning", harmless, "transit_free.action: ", ""},
	{"cfg.filtering.transit_free.asns: 174, 701", carried, "transit-free: [174, 701]", "cfg.filtering.transit_free.action: reject"},
	{"cfg.filtering.never_via_route_servers.peering_db: false", carried, "never-via-route-servers: false", limits},
	{"cfg.filtering.never_via_route_servers.asns: [777]", carried, "never-via-route-servers: [777]", ""},
	{"cfg.filtering.irrdb.allow_longer_prefixes: true", carried, "irr-more-specifics: true", ""},
	{"cfg.filtering.irrdb.tag_as_set: false", carried, "reserved: ['65530:1']", "cfg.communities.origin_present_in_as_set.std: '65530:1'"},
	{"cfg.filtering.irrdb.peering_db: true", carried, "as-sets: true", ""},
	{roas, carried, "roas: true", ""},
	{"cfg.filtering.irrdb.use_arin_bulk_whois_data.enabled: true", routeChange, "--arin-file", ""},
	{"cfg.filtering.irrdb.use_arin_bulk_whois_data.source: https://example.net/a", harmless, "use_arin_bulk_whois_data.source: ", ""},
	{"cfg.filtering.irrdb.use_registrobr_bulk_whois_data.enabled: true", routeChange, "--registro-br-file", ""},
	{"cfg.filtering.irrdb.use_registrobr_bulk_whois_data.source: https://example.net/b", harmless, "use_registrobr_bulk_whois_data.source: ", ""},
	{validation, carried, "rpki-invalid: true", ""},
	{"cfg.filtering.rpki.enabled: true", carried, "rpki-invalid: true", ""},
	{"cfg.filtering.max_prefix.general_limit_ipv4: 4", carried, "default: {ipv4-unicast: 4,", limits},
	{"cfg.filtering.max_prefix.general_limit_ipv6: 6", carried, "ipv6-unicast: 6}", limits},
	{"cfg.rpki_roas.source: rtrlib", harmless, "rpki_roas.source: VRPs come from", validation},
	{"cfg.rpki_roas.ripe_rpki_validator_url: https://example.net/vrps", harmless, "ripe_rpki_validator_url: not downloaded", validation},
	{"cfg.rpki_roas.allowed_trust_anchors: [RIPE NCC RPKI Root]", routeChange, "(afrinic, apnic, arin, lacnic)", validation},
	{"cfg.rpki_roas.allowed_trust_anchors: [afrinic, apnic, arin, lacnic, ripe]", harmless, "allowed_trust_anchors: ", validation},
	{"cfg.rpki_roas.ignore_cache_files_older_than: 60", harmless, "ignore_cache_files_older_than: a file's", validation},
	{"cfg.filtering.irrdb.use_rpki_roas_as_route_objects.source: rtr", harmless, "objects.source: VRPs come from", roas},
	{"cfg.filtering.irrdb.use_rpki_roas_as_route_objects.ripe_rpki_validator_url: [x]", harmless, "ripe_rpki_validator_url: not downloaded", roas},
	{"cfg.filtering.irrdb.use_rpki_roas_as_route_objects.allowed_trust_anchors: [ripe]", routeChange, "(afrinic, apnic, arin, lacnic)", roas},
	{blackholes, carried, "blackholing: true", ""},
	{"cfg.blackhole_filtering.policy_ipv6: propagate-unchanged", carried, "blackholing: true", ""},
	{"cfg.blackhole_filtering.rewrite_next_hop_ipv4: 192.0.2.66", carried, "next-hop: [192.0.2.66]",
		"cfg.blackhole_filtering: {policy_ipv4: rewrite-next-hop, rewrite_next_hop_ipv4: 192.0.2.9}"},
	{"cfg.blackhole_filtering.rewrite_next_hop_ipv6: '2001:db8::66'", carried, "next-hop: ['2001:db8::66']",
		"cfg.blackhole_filtering: {policy_ipv6: rewrite-next-hop, rewrite_next_hop_ipv6: '2001:db8::9'}"},
	{"cfg.blackhole_filtering.add_noexport: false", carried, "add-no-export: false", blackholes},
	{shutdown, carried, "graceful-shutdown: true", ""},
	{"cfg.graceful_shutdown.local_pref: 5", carried, "local-pref: 5", shutdown},
	{"cfg.rfc1997_wellknown_communities.policy: rfc1997", carried, "no-export: obey", ""},
	{"cfg.rtt_thresholds: [7, 9]", carried, "rtt-thresholds: [7, 9]", thresholds + "\ncfg.communities.announce_to_peers_with_rtt_lower_than.std: '64532:dyn_val'"},

	{"client.asn: 64511", carried, "asn: 64511", ""},
	{"client.ip: 192.0.2.11", carried, "address: 192.0.2.11", ""},
	{"client.description: A member", carried, "description: A member", ""},
	{"client.password: secret", carried, "password: secret", ""},
	{"client.16bit_mapped_asn: 64999", carried, "151866: 64999", "client.asn: 151866"},
	{"client.cfg.filtering.next_hop.authorized_addresses_list: [192.0.2.12]", carried, "next-hop: [192.0.2.12]",
		"client.cfg.filtering.next_hop: {policy: authorized_addresses, authorized_addresses_list: [192.0.2.9]}"},
	{"client.cfg.filtering.max_as_path_len: 6", harmless, "max_as_path_len: no effect", ""},
	{"client.cfg.filtering.irrdb.as_sets: [AS-A]", carried, "as-set: [AS64510, AS-A]", ""},
	{"client.cfg.filtering.irrdb.white_list_asn: 64511, 64512", carried, "origins: [64511, 64512]", ""},
	{"client.cfg.filtering.irrdb.white_list_route: [{prefix: 10.0.0.0, length: 8, exact: true, asn: 64511}]", carried, "{prefix: 10.0.0.0/8, origin: 64511}", ""},
	{"client.cfg.filtering.rpki_bgp_origin_validation.enabled: false", harmless, "validation.enabled: no effect", validation},
	{"client.cfg.filtering.max_prefix.limit_ipv4: 4", carried, "limit: 4,", limits},
	{"client.cfg.filtering.max_prefix.limit_ipv6: 6", carried, "limit: 6,", limits},
	{"client.cfg.filtering.roles.local_role: peer", carried, "role: peer", roles},
	{"client.cfg.graceful_shutdown.enabled: false", carried, "remove-community: [graceful-shutdown]", shutdown},
	{"client.cfg.attach_custom_communities: [west]", carried, "tags: [west]", custom + "\nclient.cfg.attach_custom_communities: []"},
	{"client.cfg.custom_options: {bird: {any: {protocol: {config_lines: [bfd on;]}}}}", routeChange, "custom_options: ", ""},
	{"asns.AS64510.as_sets: [AS-A]", carried, "as-set: [AS64510, AS-A]", ""},

	{"bgpq3_host: whois.example.net", carried, "server: whois.example.net", ""},
	{"bgpq3_sources: RIPE,RADB", carried, "sources: [RIPE, RADB]", ""},
	{"bgpq3_timeout: 30", carried, "timeout: 30s", ""},
	{"threads: 8", carried, "jobs: 8", ""},
	{"templates_dir: ours", routeChange, "templates_dir: ", ""},
	{"template_name: ours.j2", routeChange, "template_name: ", ""},
}

func prefixListKeys() (keys []schemaKey) {
	for _, list := range []string{
		"bogons", "cfg.filtering.global_black_list_pref", "client.cfg.filtering.black_list_pref",
		"client.cfg.filtering.irrdb.white_list_pref", "client.cfg.filtering.irrdb.white_list_route",
	} {
		entry := list + ": [{prefix: 11.0.0.0, length: 8%s}]"
		keys = append(keys,
			schemaKey{fmt.Sprintf(entry, ""), carried, "11.0.0.0/8 le 32", ""},
			schemaKey{fmt.Sprintf(entry, ", ge: 9"), carried, "11.0.0.0/8 ge 9 le 32", ""},
			schemaKey{fmt.Sprintf(entry, ", le: 24"), carried, "11.0.0.0/8 le 24", ""},
			schemaKey{list + ": [{prefix: 11.0.0.1, length: 32, exact: true}]", carried, "11.0.0.1/32", ""},
			schemaKey{fmt.Sprintf(entry, ", comment: why"), harmless, ".comment: ", ""},
			schemaKey{fmt.Sprintf(entry, ", max_length: 32"), harmless, ".max_length: ", ""})
	}
	return keys
}

// communityKeys has each community, in each of its three forms.
func communityKeys() (keys []schemaKey) {
	add := func(path, last, shows, needs string) {
		for kind, start := range map[string]string{"std": "65100:", "ext": "ro:65100:", "lrg": "1:65100:"} {
			keys = append(keys, schemaKey{fmt.Sprintf("cfg.%s.%s: '%s%s'", path, kind, start, last), carried, fmt.Sprintf(shows, start), needs})
		}
	}
	for name, key := range map[string]string{
		"origin_present_in_as_set": "origin-registered", "origin_not_present_in_as_set": "origin-unregistered",
		"prefix_present_in_as_set": "prefix-registered", "prefix_not_present_in_as_set": "prefix-unregistered",
		"prefix_validated_via_rpki_roas": "by-roa", "prefix_validated_via_arin_whois_db_dump": "by-arin",
		"prefix_validated_via_registrobr_whois_db_dump": "by-registro-br", "route_validated_via_white_list": "by-white-list",
		"rpki_bgp_origin_validation_valid": "rpki-valid", "rpki_bgp_origin_validation_unknown": "rpki-not-found",
		"rpki_bgp_origin_validation_invalid": "rpki-invalid", "rpki_bgp_origin_validation_not_performed": "rpki-not-checked",
		"blackholing": "blackhole", "do_not_announce_to_any": "deny", "add_noexport_to_any": "no-export", "add_noadvertise_to_any": "no-advertise",
		"prepend_once_to_any": "prepend-1", "prepend_twice_to_any": "prepend-2", "prepend_thrice_to_any": "prepend-3",
		"reject_cause_map.1": "reserved", "reject_cause_map.15": "reserved",
	} {
		add("communities."+name, "7", key+": ['%s7']", validation)
	}
	for name, key := range map[string]string{
		"do_not_announce": "deny", "announce": "allow", "prepend_once": "prepend-1", "prepend_twice": "prepend-2", "prepend_thrice": "prepend-3",
	} {
		add("communities."+name+"_to_peer", "peer_as", key+": ['%sPEER']", "")
		add("communities."+name+"_to_peers_with_rtt_lower_than", "dyn_val", key+": ['%sRTT-UP-TO']", thresholds)
		add("communities."+name+"_to_peers_with_rtt_higher_than", "dyn_val", key+": ['%sRTT-ABOVE']", thresholds)
	}
	add("communities.add_noexport_to_peer", "peer_as", "no-export: ['%sPEER']", "")
	add("communities.add_noadvertise_to_peer", "peer_as", "no-advertise: ['%sPEER']", "")
	add("communities.reject_cause", "dyn_val", "reserved: ['%s*']", "")
	add("communities.rejected_route_announced_by", "dyn_val", "reserved: ['%s*']", "")
	add("custom_communities.west", "rs_as", "west: ['%s64500']", "")
	return keys
}

func schemaKeys() []schemaKey {
	keys := slices.Concat(otherKeys, prefixListKeys(), communityKeys())
	for _, key := range sharedKeys {
		for _, section := range []string{"cfg.", "client.cfg."} {
			keys = append(keys, schemaKey{section + key.setting, key.outcome, key.shows, key.needs})
		}
	}
	for name := range strings.FieldsSeq("cfg_dir logging_config_file cfg_general cfg_clients cfg_bogons cache_dir cache_expiry " +
		"bgpq3_path rtt_getter_path check_new_release") {
		keys = append(keys, schemaKey{name + ": 0", harmless, name + ": ", ""})
	}
	return keys
}

// arsInput makes ARouteServer's files from lines of "dotted.path: value", on top of the
// least that they must hold. A path that starts with "client" is for the one client.
func arsInput(t *testing.T, settings ...string) []File {
	type tree = map[string]any
	all := tree{"cfg": tree{"rs_as": 64500, "router_id": "192.0.2.1"}, "client": tree{"asn": 64510, "ip": []string{"192.0.2.10", "2001:db8::10"}}, "bogons": nil}
	for setting := range strings.SplitSeq(strings.Join(settings, "\n"), "\n") {
		path, text, found := strings.Cut(setting, ": ")
		if !found {
			continue
		}
		var value any
		require.NoError(t, yaml.Unmarshal([]byte(text), &value))
		at, keys := all, strings.Split(path, ".")
		for _, key := range keys[:len(keys)-1] {
			if at[key] == nil {
				at[key] = tree{}
			}
			at = at[key].(tree)
		}
		at[keys[len(keys)-1]] = value
	}
	files := map[string]tree{"general.yml": {"cfg": all["cfg"]}, "clients.yml": {"clients": []any{all["client"]}, "asns": all["asns"]}, "bogons.yml": {"bogons": all["bogons"]}}
	for _, key := range []string{"cfg", "client", "asns", "bogons"} {
		delete(all, key)
	}
	files["arouteserver.yml"] = all
	var input []File
	for _, name := range []string{"general.yml", "clients.yml", "bogons.yml", "arouteserver.yml"} {
		text, err := yaml.Marshal(files[name])
		require.NoError(t, err)
		input = append(input, File{name, text})
	}
	return input
}

var withData = Options{RPKICaches: []string{"127.0.0.1:3323"}, IRRDirectory: "irr"}

func importSettings(t *testing.T, settings ...string) *Result {
	t.Helper()
	result, err := ARouteServer(arsInput(t, settings...), Extras{}, withData)
	require.NoError(t, err, "%q", settings)
	return result
}

func (r *Result) part(o outcome) string {
	return []string{string(r.Text), strings.Join(r.RouteChanges, "\n"), strings.Join(r.Notes, "\n")}[o]
}

func TestEveryKeyOfARouteServerIsCarriedOverOrReported(t *testing.T) {
	for _, key := range schemaKeys() {
		without, with := importSettings(t, key.needs), importSettings(t, key.needs, key.setting)
		if strings.Contains(without.part(key.outcome), key.shows) || !strings.Contains(with.part(key.outcome), key.shows) {
			t.Errorf("%s does not add %q to:\n%s", key.setting, key.shows, with.part(key.outcome))
		}
		for _, change := range with.RouteChanges {
			if strings.HasSuffix(change, ": not carried over") {
				t.Errorf("%s is not known: %s", key.setting, change)
			}
		}
	}
}

// Where ARouteServer ignores a setting, the report says so, and --strict still passes.
func TestSettingsWithoutEffectAreNoted(t *testing.T) {
	plain := importSettings(t)
	require.Empty(t, plain.RouteChanges)
	for _, key := range slices.DeleteFunc(schemaKeys(), func(key schemaKey) bool { return key.needs == "" }) {
		result, err := ARouteServer(arsInput(t, key.setting), Extras{}, withData)
		switch {
		case err != nil: // what it needs is not optional
			require.Regexp(t, "need rtt_thresholds|custom_communities has no|needs no stand-in", err.Error())
		case string(result.Text) != string(plain.Text), strings.Contains(key.setting, "tag_as_set"), strings.Contains(key.setting, "transit_free.action"):
		case len(result.RouteChanges) > 0 || len(result.Notes) != len(plain.Notes)+1:
			t.Errorf("%s alone gives %+v", key.setting, result.Report)
		}
	}
}

func TestUnknownKeysCanChangeRoutes(t *testing.T) {
	for _, setting := range []string{
		"cfg.filtering.irrdb.enforce_origin_in_asset: false", "cfg.communities.announce_to_any.std: '1:1'",
		"cfg.communities.blackholing.large: '1:1:1'", "client.cfg.filtering.max_prefix.limit: 0", "client.port: 1179",
	} {
		changes := importSettings(t, setting).RouteChanges
		require.Len(t, changes, 1, setting)
		require.Contains(t, changes[0], "not carried over")
	}
}
