package importer

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// An arsConversion reads ARouteServer's files. For a setting that they leave out,
// ARouteServer's default applies, not ours.
type arsConversion struct {
	*conversion
	general  *node
	asSetsOf map[uint32]*node
	shared   settings // what no client can override
	filters  filters  // likewise
	tags     map[string]words
	names    namer
}

// ARouteServer converts general.yml, clients.yml and, if given, bogons.yml, in any order.
func ARouteServer(files []File, options Options) (*Result, error) {
	a := arsConversion{conversion: newConversion(options), asSetsOf: map[uint32]*node{}, tags: map[string]words{}}
	var clients, bogons []*node
	hasClients := false
	for _, f := range files {
		root, err := a.open(f, readYAML)
		if err != nil {
			return nil, err
		}
		if cmp.Or(root.get("cfg"), root.get("clients"), root.get("asns"), root.get("bogons")) == nil {
			return nil, fmt.Errorf("%s: not an ARouteServer file: it has no cfg, clients or bogons", f.Name)
		}
		if a.general != nil && root.get("cfg") != nil {
			return nil, fmt.Errorf("%s: a second cfg; give one general.yml", f.Name)
		}
		a.general = cmp.Or(a.general, root.get("cfg"))
		hasClients = hasClients || root.get("clients") != nil
		clients = append(clients, root.get("clients").list()...)
		bogons = append(bogons, root.get("bogons").list()...)
		for _, as := range root.get("asns").fields() {
			a.asSetsOf[as.parseASN(as.key)] = as.get("as_sets")
		}
	}
	if a.general == nil || !hasClients {
		return nil, errors.New("both general.yml, with cfg, and clients.yml, with clients, are needed")
	}
	a.readGeneral(bogons)
	a.group("members", a.settings(arsClient{general: a.general}))
	for _, client := range clients {
		a.addClient(client)
	}
	return a.finish("ARouteServer")
}

func (a *arsConversion) readGeneral(bogons []*node) {
	g := a.general
	a.out.ASN = g.get("rs_as").asn()
	if ids := g.get("router_id").list(); len(ids) == 1 {
		a.out.RouterID = ids[0].address()
	}
	g.get("router_id").useAll()
	if !g.get("path_hiding").flag(true) {
		a.note(g.get("path_hiding"), "path hiding is always mitigated")
	}
	if pref := g.get("graceful_shutdown.local_pref"); pref.number(0) != 0 {
		a.note(pref, "graceful shutdown always sets local preference 0")
	}
	a.shared = settings{
		Type:     "route-server-client",
		NoExport: g.get("rfc1997_wellknown_communities.policy").choose(map[string]string{"": "pass", "pass": "pass", "rfc1997": "obey"}),
	}
	a.readSharedFilters(bogons)
	a.readBlackholing()
	a.readCommunities()
}

func (a *arsConversion) readSharedFilters(bogons []*node) {
	f := a.general.get("filtering")
	a.filters = filters{
		BogonPrefixes:    a.prefixSet("bogons", bogons),
		BlockPrefixes:    a.prefixSet("blocked", f.get("global_black_list_pref").list()),
		BlockASNs:        f.get("never_via_route_servers.asns").asns(),
		TransitFree:      new(wordsOrOff),
		IRRMoreSpecifics: new(f.get("irrdb.allow_longer_prefixes").flag(false)),
		RPKIValidPasses:  new(f.get("irrdb.use_rpki_roas_as_route_objects.enabled").flag(false)),
		RPKIInvalid:      new(f.get("rpki_bgp_origin_validation.enabled").flag(false)),
	}
	switch action := f.get("transit_free.action"); action.choose(map[string]string{"": "", "reject": "reject", "warning": "warn"}) {
	case "reject":
		*a.filters.TransitFree = wordsOrOff(f.get("transit_free.asns").asns())
	case "warn":
		a.note(action, "such routes are accepted without a warning")
	}
	if never := f.get("never_via_route_servers.peering_db"); never.flag(true) {
		a.note(never, "PeeringDB's never-via-route-servers networks are NOT fetched: list them in filters.block-asns")
	}
	if sets := f.get("irrdb.peering_db"); sets.flag(false) {
		a.note(sets, "AS-SETs are not fetched from PeeringDB: a client without one may announce its own AS alone")
	}
	a.noteMissingData(*a.filters.RPKIInvalid || *a.filters.RPKIValidPasses, true)
}

func (a *arsConversion) readBlackholing() {
	b := a.general.get("blackhole_filtering")
	families := 0
	for _, family := range []string{"ipv4", "ipv6"} {
		policy := b.get("policy_" + family)
		switch policy.choose(map[string]string{"": "", "propagate-unchanged": "keep", "rewrite-next-hop": "rewrite"}) {
		case "":
			continue
		case "rewrite":
			hop := b.get("rewrite_next_hop_" + family).address()
			if !hop.IsValid() {
				policy.fail("needs rewrite_next_hop_%s", family)
			}
			a.out.Blackhole.NextHop = append(a.out.Blackhole.NextHop, hop.String())
		}
		families++
	}
	a.shared.Blackholing = families > 0
	if a.shared.Blackholing {
		a.out.Blackhole.AddNoExport = b.get("add_noexport").flag(true)
	}
}

// prefixSet defines a set from one of ARouteServer's prefix lists, and returns
// its name unless the list is empty.
func (a *arsConversion) prefixSet(name string, list []*node) words {
	for _, item := range list {
		item.get("comment").useAll()
		address, length := item.get("prefix").address(), item.get("length")
		p := netip.PrefixFrom(address, int(length.number(0)))
		least, most := item.get("ge").number(0), item.get("le").number(128)
		if item.get("exact").flag(false) {
			most = length.number(0)
		}
		entry, ok := prefixEntry(p, least, most)
		if !ok || length.isEmpty() || p != p.Masked() {
			item.fail("needs a prefix without host bits, its length, and ge and le that fit it")
		}
		a.out.PrefixSets[name] = append(a.out.PrefixSets[name], entry)
	}
	if len(list) == 0 {
		return nil
	}
	return words{name}
}

// An arsClient looks a setting up in a client's cfg, and then in the general one.
type arsClient struct {
	own, general *node
	name         string // unique; for the sets and policies that are its alone
}

func (c arsClient) get(path string) *node {
	if own := c.own.get(path); !own.isEmpty() {
		return own
	}
	return c.general.get(path)
}

func (a *arsConversion) addClient(entry *node) {
	asn := entry.get("asn").asn()
	client := arsClient{own: entry.get("cfg"), general: a.general, name: a.names.fresh(fmt.Sprint("client-", asn))}
	if standIn := entry.get("16bit_mapped_asn").number(0); standIn != 0 {
		if a.out.Control.StandIns == nil {
			a.out.Control.StandIns = map[uint32]uint32{}
		}
		a.out.Control.StandIns[asn] = standIn
	}
	if len(entry.get("ip").list()) == 0 {
		entry.fail("a client needs an ip")
	}
	shared, irr := a.settings(client), a.irr(client, asn)
	var ownImport words // on the peer, or every client with a tag would need a group
	if usual := a.out.Groups["members"].Import; !slices.Equal(shared.Import, usual) {
		ownImport, shared.Import = shared.Import, usual
	}
	for _, ip := range entry.get("ip").list() {
		p := peer{
			Address: ip.address(), ASN: asn, IRR: irr, Import: ownImport,
			Description: entry.get("description").text(), Password: entry.get("password").verbatim(),
		}
		s, families := shared, words{familyOf(p.Address)}
		if client.get("rfc8950").flag(false) && p.Address.Is6() {
			families = words{"ipv4-unicast", "ipv6-unicast"}
			s.Families = families
		}
		if s.Blackholing && a.general.get("blackhole_filtering.policy_"+families[len(families)-1][:4]).isEmpty() {
			s.Blackholing = false
		}
		p.MaxPrefixes = a.maxPrefixes(client, families)
		if asn != 0 && asn == cmp.Or(a.options.ASN, a.out.ASN) {
			a.note(entry, "%s is in the route server's own AS, so it gets no peer", p.Address)
			continue
		}
		a.addPeer(ip, p, "members", s)
	}
}

func (a *arsConversion) settings(c arsClient) settings {
	s := a.shared
	if !c.get("passive").flag(true) {
		a.note(c.get("passive"), "imported peers are passive")
	}
	if c.get("gtsm").flag(false) {
		s.TTLSecurity = max(1, c.get("multihop").number(1))
	}
	if c.get("add_path").flag(false) {
		s.AddPath = "send"
	}
	if c.get("filtering.roles.enabled").flag(false) {
		s.Role = cmp.Or(strings.ToLower(c.get("filtering.roles.local_role").text()), "rs")
		s.StrictRole = c.get("filtering.roles.strict_mode").flag(false)
	}
	s.GracefulShutdown = new(a.general.get("graceful_shutdown.enabled").flag(false) && c.get("graceful_shutdown.enabled").flag(false))
	c.get("filtering.reject_policy.policy").useAll() // a rejected route is always kept, with its reason
	s.Filters = a.clientFilters(c)
	s.Import, s.Export = a.importChain(c), a.exportChain(c)
	return s
}

func (a *arsConversion) clientFilters(c arsClient) *filters {
	f := a.filters
	f.NextHop = c.get("filtering.next_hop.policy").choose(map[string]string{
		"": "peer", "strict": "peer", "same-as": "same-as", "authorized_addresses": "off", // see importChain
	})
	lengths := func(key string, least, most uint32) string {
		return fmt.Sprintf("%d-%d", c.get("filtering."+key+".min").number(least), c.get("filtering."+key+".max").number(most))
	}
	f.PrefixLength = map[string]string{"ipv4-unicast": lengths("ipv4_pref_len", 8, 24), "ipv6-unicast": lengths("ipv6_pref_len", 12, 48)}
	f.MaxPathLength = c.get("filtering.max_as_path_len").number(32)
	f.BogonASNs = new(c.get("filtering.reject_invalid_as_in_as_path").flag(true))
	f.IRROrigin = new(c.get("filtering.irrdb.enforce_origin_in_as_set").flag(true))
	f.IRRPrefix = new(c.get("filtering.irrdb.enforce_prefix_in_as_set").flag(true))
	f.BlockPrefixes = append(a.prefixSet(c.name+"-blocked", c.own.get("filtering.black_list_pref").list()), f.BlockPrefixes...)
	for _, reject := range []*node{c.get("filtering.rpki_bgp_origin_validation.reject_invalid"), c.own.get("filtering.rpki.reject_invalid")} {
		if !reject.flag(true) {
			a.note(reject, "invalid routes are rejected; ARouteServer does not announce them either")
		}
	}
	return &f
}

func (a *arsConversion) irr(c arsClient, asn uint32) peerIRR {
	own := c.own.get("filtering.irrdb")
	irr := peerIRR{
		ASSet:     a.asSets(own.get("as_sets"), a.asSetsOf[asn]),
		PrefixSet: a.prefixSet(c.name+"-allowed", own.get("white_list_pref").list()),
	}
	if irr.ASSet == nil {
		irr.ASSet = ownAS(asn)
	}
	if origins := own.get("white_list_asn").asns(); origins != nil {
		a.out.ASSets[c.name+"-origins"] = origins
		irr.OriginSet = words{c.name + "-origins"}
	}
	if len(irr.PrefixSet)+len(irr.OriginSet) > 0 && a.options.IRRDirectory == "" {
		a.note(nil, "AS%d may announce only what its white lists hold, until its AS-SET is enforced", asn)
	}
	return irr
}

func (a *arsConversion) maxPrefixes(c arsClient, families words) maxPrefixes {
	const at = "filtering.max_prefix."
	action := c.get(at + "action")
	m := maxPrefixes{Families: map[string]uint32{}, Action: action.choose(map[string]string{
		"": "", "shutdown": "shutdown", "restart": "shutdown", "block": "discard", "warning": "warn",
	})}
	if m.Action == "" {
		if limits := c.own.get("filtering.max_prefix"); limits.contains((*node).isSet) {
			a.note(limits, "not carried over: without an action, ARouteServer enforces no limit")
		}
		return maxPrefixes{}
	}
	if strings.EqualFold(action.text(), "restart") {
		m.Restart = fmt.Sprintf("%dm", c.get(at+"restart_after").number(15))
	}
	if c.get(at + "count_rejected_routes").flag(true) {
		a.note(action, "limits count accepted routes; max-prefixes.received bounds the rejected too")
	}
	for _, family := range families {
		general := c.get(at + "general_limit_" + family[:4]).number(map[string]uint32{"ipv4": 170_000, "ipv6": 12_000}[family[:4]])
		own := c.own.get(at + "limit_" + family[:4]).number(0)
		if own == 0 && asksPeeringDB(c.get(at+"peering_db")) {
			a.note(nil, "prefix limits are not fetched from PeeringDB: a client without its own gets the general limit")
		}
		if limit := cmp.Or(own, general); limit != 0 {
			m.Families[family] = limit
		}
	}
	c.own.get(at + "limit_ipv4").useAll() // the other family's limit does not apply to this session
	c.own.get(at + "limit_ipv6").useAll()
	switch {
	case len(m.Families) == 0:
		return maxPrefixes{}
	case len(families) == 1:
		m.Limit, m.Families = m.Families[families[0]], nil
	}
	return m
}

// asksPeeringDB reads the setting in its old form, a flag, or its new one.
func asksPeeringDB(n *node) bool {
	if n != nil && n.kind == mapNode {
		n = n.get("enabled")
	}
	return n.flag(true)
}
