package importer

import "strings"

// An arsSection is the cfg of general.yml or of a client. It finds a setting under its
// old spellings too.
type arsSection struct{ cfg *node }

func (a *arsConversion) section(cfg *node) arsSection {
	a.sections = append(a.sections, arsSection{cfg})
	return arsSection{cfg}
}

// oldSpellings pairs the start of a path with what earlier versions had in its place.
var oldSpellings = []struct{ now, before string }{
	{"filtering.next_hop.policy", "filtering.next_hop_policy"},
	{"filtering.rpki_bgp_origin_validation.", "filtering.rpki."},
	{"filtering.irrdb.", "filtering.rpsl."},
	{"rpki_roas.", "filtering.irrdb.use_rpki_roas_as_route_objects."},
}

func (s arsSection) get(path string) *node {
	if rest, found := strings.CutPrefix(path, peeringDBLimitsKey+"."); found {
		if old := s.cfg.get(peeringDBLimitsKey); old != nil && old.kind == scalarNode { // once a plain switch
			if rest == "enabled" {
				return old
			}
			return nil
		}
	}
	value := s.cfg.get(path)
	for _, spelling := range oldSpellings {
		rest, found := strings.CutPrefix(path, spelling.now)
		if !found {
			continue
		}
		switch old := s.cfg.get(spelling.before + rest); {
		case old.isEmpty():
		case value.isEmpty():
			return old
		default:
			old.fail("is an old spelling of %s, which is set too: remove one", path)
		}
	}
	return value
}

// An arsClient looks a setting up in a client's cfg, and then in the general one.
type arsClient struct {
	own, general arsSection
	name         string // unique; for the sets that are its alone
}

func (c arsClient) get(path string) *node {
	if own := c.own.get(path); !own.isEmpty() {
		return own
	}
	return c.general.get(path)
}

// ineffectiveSettings says why a setting that nothing has read has no effect, also in ARouteServer.
var ineffectiveSettings = []struct{ section, keys, why string }{
	{"filtering.transit_free.", "asns", "no effect without the action reject"},
	{"filtering.max_prefix.", "restart_after", "no effect without the action restart"},
	{"filtering.max_prefix.", "limit_ipv4 limit_ipv6 general_limit_ipv4 general_limit_ipv6 count_rejected_routes peering_db.enabled", "no effect without an action"},
	{"filtering.max_prefix.", "peering_db.increment.absolute peering_db.increment.relative", "no effect, as no limit comes from PeeringDB"},
	{"filtering.next_hop.", "authorized_addresses_list", "no effect without the policy authorized_addresses"},
	{"filtering.roles.", "local_role strict_mode", "no effect while roles are off"},
	{"filtering.irrdb.", "use_arin_bulk_whois_data.source use_registrobr_bulk_whois_data.source", "no effect while it is off"},
	{"filtering.rpki_bgp_origin_validation.", "enabled", "no effect: only the general setting counts"},
	{"filtering.rpki_bgp_origin_validation.", "reject_invalid", "no effect while validation is off"},
	{"filtering.rpki_aspa_verification.", "enabled", "no effect: only the general setting counts"},
	{"filtering.rpki_aspa_verification.", "reject_invalid", "no effect while ASPA verification is off"},
	{"rpki_aspas.", "source json_url allowed_trust_anchors", "no effect while ASPA verification is off"},
	{"filtering.", "max_as_path_len", "no effect: only the general setting counts"},
	{"rpki_roas.", "source ripe_rpki_validator_url allowed_trust_anchors ignore_cache_files_older_than", "no effect, as no ROAs are fetched from there"},
	{"blackhole_filtering.", "announce_to_client add_noexport", "no effect without a blackhole policy"},
	{"blackhole_filtering.", "rewrite_next_hop_ipv4 rewrite_next_hop_ipv6", "no effect without the policy rewrite-next-hop"},
	{"graceful_shutdown.", "enabled local_pref", "no effect while graceful shutdown is off in general.yml"},
	{"", "rtt_thresholds", "no effect without a community that needs it"},
	{"", "multihop", "not needed: without gtsm, a session may cross any number of routers"},
}

func (a *arsConversion) noteIneffectiveSettings(asns []*node) {
	for _, idle := range ineffectiveSettings {
		for key := range strings.FieldsSeq(idle.keys) {
			for _, s := range a.sections {
				if value := s.get(idle.section + key); !value.contains((*node).isUsed) {
					a.noteIfGiven(value, "%s", idle.why)
				}
			}
		}
	}
	for _, as := range asns {
		if sets := as.get("as_sets"); !sets.contains((*node).isUsed) {
			a.noteIfGiven(sets, "no effect: no client takes its AS-SETs from here")
		}
	}
}
