package importer

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// outsideGlobalUnicast is the IPv6 space outside 2000::/3, which ARouteServer
// rejects whatever bogons.yml says.
var outsideGlobalUnicast = words{"::/0 le 2", "::/3 le 128", "4000::/2 le 128", "8000::/1 le 128"}

func (a *arsConversion) readSharedFilters(in arsFiles) {
	f := func(path string) *node { return a.general.get("filtering." + path) }
	a.filters = filters{
		ScrubCommunities: new(false), // the tags are removed, and nothing else
		MaxPathLength:    f("max_as_path_len").number(32),
		ASSet:            new(false),
		BlockPrefixes:    a.prefixSet("blocked", a.prefixEntries(f("global_black_list_pref").list())),
		NeverVia:         f("never_via_route_servers.asns").asns(),
		TransitFree:      new(wordsOrOff),
		IRRMoreSpecifics: new(f("irrdb.allow_longer_prefixes").flag(false)),
	}
	if in.hasBogons {
		a.filters.BogonPrefixes = a.prefixSet("bogons", append(a.prefixEntries(in.bogons), outsideGlobalUnicast...))
	} else {
		a.warn(nil, "bogons.yml was not given, so the built-in bogons apply; unlike ARouteServer's, they include 192.0.0.0/24")
	}
	switch action := f("transit_free.action"); action.choose(map[string]string{"": "", "reject": "reject", "warning": "warn"}) {
	case "reject":
		*a.filters.TransitFree = wordsOrOff(f("transit_free.asns").asns())
	case "warn":
		a.note(action, "such routes are accepted, and no warning is logged")
	}
}

func (a *arsConversion) validatesOrigins() bool {
	return a.general.get("filtering.rpki_bgp_origin_validation.enabled").flag(false)
}

// readRouteObjects reads what counts as a route object besides the IRR's own.
func (a *arsConversion) readRouteObjects() {
	bulkFile := func(key, path, flag string) string {
		enabled, source := a.general.get("filtering.irrdb."+key+".enabled"), a.general.get("filtering.irrdb."+key+".source")
		switch {
		case !enabled.flag(false) && path != "":
			a.fail(nil, "%s is given, but general.yml does not enable %s", flag, key)
		case !enabled.flag(false):
		case path == "":
			source.useAll()
			a.warn(enabled, "routes that only this registry's file allows are rejected: download the file, and name it with %s", flag)
		default:
			a.noteIfGiven(source, "not downloaded: keep the file of %s fresh, and run `ribglass reload --sets`", flag)
		}
		return path
	}
	objects := &a.shared.IRR.RouteObjects
	objects.ROAs = a.general.get("filtering.irrdb.use_rpki_roas_as_route_objects.enabled").flag(false)
	objects.ARIN = bulkFile("use_arin_bulk_whois_data", a.extras.ARIN, "--arin-file")
	objects.RegistroBR = bulkFile("use_registrobr_bulk_whois_data", a.extras.RegistroBR, "--registro-br-file")
}

func (a *arsConversion) readRPKISource() {
	needed := a.validatesOrigins() || a.shared.IRR.RouteObjects.ROAs
	a.noteMissingData(needed, true)
	if !needed {
		return
	}
	source := a.general.get("rpki_roas.source")
	kind := source.choose(map[string]string{"": "file", "ripe-rpki-validator-cache": "file", "rtr": "rtr", "rtrlib": "rtr"})
	const ours = "VRPs come from --rpki-cache and --rpki-file"
	a.noteIfGiven(source, ours)
	if kind == "rtr" || source.isEmpty() && a.general.cfg.get("filtering.rpki.enabled").flag(false) { // the old key implies RTR
		return
	}
	a.noteIfGiven(a.general.get("rpki_roas.ripe_rpki_validator_url"), "not downloaded: "+ours)
	a.noteIfGiven(a.general.get("rpki_roas.ignore_cache_files_older_than"), "a file's VRPs end at their own expiry times")

	anchors := a.general.get("rpki_roas.allowed_trust_anchors")
	missing := []string{"arin"} // by default
	if !anchors.isEmpty() {
		missing = slices.DeleteFunc([]string{"afrinic", "apnic", "arin", "lacnic", "ripe"}, func(registry string) bool {
			return slices.ContainsFunc(anchors.list(), func(n *node) bool { return strings.Contains(strings.ToLower(n.text()), registry) })
		})
	}
	if len(missing) == 0 {
		a.note(anchors, "every VRP of a source counts, so choose the trust anchors in your validator")
		return
	}
	a.warn(anchors, "every VRP of a source counts, also those that allowed_trust_anchors leaves out (%s): choose the trust anchors in your validator",
		strings.Join(missing, ", "))
}

// prefixEntries reads one of ARouteServer's prefix lists.
func (a *arsConversion) prefixEntries(list []*node) words {
	var entries words
	for _, item := range list {
		a.noteIfGiven(item.get("comment"), "comments are left out")
		a.noteIfGiven(item.get("max_length"), "no effect: it is always the family's longest")
		address, length := item.get("prefix").address(), item.get("length")
		p := netip.PrefixFrom(address, int(length.number(0)))
		least, most := item.get("ge").number(0), item.get("le").number(0)
		if item.get("exact").flag(false) {
			most = length.number(0)
		} else if most == 0 {
			most = 128
		}
		entry, ok := prefixEntry(p, least, most)
		if !ok || length.isEmpty() || p != p.Masked() {
			item.fail("needs a prefix without host bits, its length, and ge and le that fit it")
		}
		entries = append(entries, entry)
	}
	return entries
}

// prefixSet defines a set and returns its name, unless there are no entries.
func (c *conversion) prefixSet(name string, entries words) words {
	if len(entries) == 0 {
		return nil
	}
	c.out.PrefixSets[name] = entries
	return words{name}
}

func (a *arsConversion) clientFilters(c arsClient) *filters {
	f := a.filters
	f.NextHop = nextHops(c)
	lengths := func(key string, least, most uint32) string {
		return fmt.Sprintf("%d-%d", c.get("filtering."+key+".min").number(least), c.get("filtering."+key+".max").number(most))
	}
	f.PrefixLength = map[string]string{"ipv4-unicast": lengths("ipv4_pref_len", 8, 24), "ipv6-unicast": lengths("ipv6_pref_len", 12, 48)}
	f.BogonASNs = new(c.get("filtering.reject_invalid_as_in_as_path").flag(true))
	f.IRROrigin = new(c.get("filtering.irrdb.enforce_origin_in_as_set").flag(true))
	f.IRRPrefix = new(c.get("filtering.irrdb.enforce_prefix_in_as_set").flag(true))
	f.RPKIInvalid = new(a.validatesOrigins() && c.get("filtering.rpki_bgp_origin_validation.reject_invalid").flag(true))
	f.ASPAInvalid = a.rejectsASPAInvalid(c)
	f.BlockPrefixes = append(a.prefixSet(c.name+"-blocked", a.prefixEntries(c.own.get("filtering.black_list_pref").list())), f.BlockPrefixes...)
	return &f
}

func nextHops(c arsClient) wordOrList {
	policy := c.get("filtering.next_hop.policy")
	hops := wordOrList{Word: policy.choose(map[string]string{"": "peer", "strict": "peer", "same-as": "same-as", "authorized_addresses": ""})}
	if !strings.EqualFold(policy.text(), "authorized_addresses") {
		return hops
	}
	if c.name == "" { // the general settings list no address
		return wordOrList{Word: "peer"}
	}
	for _, hop := range c.own.get("filtering.next_hop.authorized_addresses_list").list() {
		hops.List = append(hops.List, hop.address().String())
	}
	if hops.List == nil {
		policy.fail("a client needs an authorized_addresses_list")
	}
	return hops
}

// irr returns what a client has registered, and whether the files name its AS-SETs.
// ARouteServer always asks for the client's own AS as well.
func (a *arsConversion) irr(c arsClient, asn uint32) (irr peerIRR, named bool) {
	own := func(key string) *node { return c.own.get("filtering.irrdb." + key) }
	sets := a.asSets(own("as_sets"), a.asSetsOf[asn])
	irr.ASSet = ownAS(asn)
	for _, set := range sets {
		irr.ASSet = irr.ASSet.with(set)
	}
	white := &irr.WhiteList
	white.Prefixes, white.Origins = a.prefixEntries(own("white_list_pref").list()), own("white_list_asn").asns()
	routes := own("white_list_route").list()
	for i, entry := range a.prefixEntries(routes) {
		white.Routes = append(white.Routes, whiteRoute{entry, routes[i].get("asn").asn()})
	}
	return irr, sets != nil
}
