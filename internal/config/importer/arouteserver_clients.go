package importer

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

func (a *arsConversion) addClient(entry *node) {
	asn := entry.get("asn").asn()
	client := arsClient{own: a.section(entry.get("cfg")), general: a.general, name: a.names.fresh(fmt.Sprint("client-", asn))}
	a.readStandIn(entry.get("16bit_mapped_asn"), asn)
	if len(entry.get("ip").list()) == 0 {
		entry.fail("a client needs an ip")
	}
	custom := client.own.get("custom_options")
	if custom.contains((*node).hasValue) {
		a.warn(custom, "lines for BIRD or OpenBGPD are not carried over, except BIRD's for BFD")
	}
	shared := a.settings(client)
	irr, named := a.irr(client, asn)
	if named && len(irr.ASSet) == 1 && a.asSetsFromPeeringDB() { // its own AS alone, and on purpose
		shared.PeeringDB.ASSets = new(false)
	}
	p := peer{
		ASN: asn, IRR: irr, Tags: a.attachedTags(client),
		Description: entry.get("description").text(), Password: a.password(entry.get("password")),
	}
	for _, ip := range entry.get("ip").list() {
		p.Address = ip.address()
		s, families := a.forSession(client, shared, p.Address)
		s.BFD = a.customBFD(custom, p.Address)
		p.MaxPrefixes = a.maxPrefixes(client, families)
		if asn != 0 && asn == a.ownASN() {
			a.warn(entry, "%s is in the route server's own AS, so it gets no peer", p.Address)
			continue
		}
		var listed bool
		if p.RTT, listed = a.rtts[p.Address]; !listed && a.rtts != nil {
			a.warn(ip, "is not in --rtt-file, so no RTT community applies to it")
		}
		a.addPeer(ip, p, "members", s)
	}
}

// forSession adjusts a client's settings to one of its addresses.
func (a *arsConversion) forSession(c arsClient, s settings, address netip.Addr) (_ settings, families words) {
	families = words{familyOf(address)}
	if c.get("rfc8950").flag(false) && address.Is6() {
		families = words{"ipv4-unicast", "ipv6-unicast"}
		s.Families, s.ExtendedNextHop = families, nil
		if len(a.blackholes) == 1 {
			a.warn(c.get("rfc8950"), "only %s has a blackhole policy, but a session with both families may blackhole in both", a.blackholes[0])
		}
	}
	if !slices.ContainsFunc(families, func(family string) bool { return slices.Contains(a.blackholes, family) }) {
		s.Blackholing = passBlackhole
	}
	if address.Is6() && address.IsLinkLocalUnicast() { // ARouteServer does not check such a client's next hops
		unchecked := *s.Filters
		unchecked.NextHop = wordOrList{Word: "off"}
		s.Filters = &unchecked
	}
	return s, families
}

func (a *arsConversion) readStandIn(n *node, asn uint32) {
	standIn := n.number(0)
	if standIn == 0 {
		return
	}
	if a.out.Control.StandIns == nil {
		a.out.Control.StandIns = map[uint32]uint32{}
	}
	if earlier := a.out.Control.StandIns[asn]; earlier != 0 && earlier != standIn {
		n.fail("AS%d already has %d", asn, earlier)
	}
	a.out.Control.StandIns[asn] = standIn
}

// rewrittenByYAML matches the scalars that YAML 1.1 reads as a switch or a number,
// and that Python then writes in another way.
var rewrittenByYAML = regexp.MustCompile(`^(?:yes|Yes|YES|no|No|NO|on|On|ON|off|Off|OFF|true|TRUE|false|FALSE|` +
	`0[0-7_]+|0x[0-9a-fA-F_]+|0b[01_]+|\+[0-9]+|[1-9][0-9]*_[0-9_]*|[1-9][0-9]*(?::[0-5]?[0-9])+|[0-9]+\.[0-9]+0)$`)

func (a *arsConversion) password(n *node) string {
	if n != nil && n.plain && rewrittenByYAML.MatchString(n.value) {
		a.warn(n, "ARouteServer reads this as a number or a switch, and so gives the router another password: write that one, in quotes")
	}
	return n.verbatim()
}

func (a *arsConversion) settings(c arsClient) settings {
	s := a.shared
	s.Passive = c.get("passive").flag(true)
	if c.get("gtsm").flag(false) {
		s.TTLSecurity = max(1, c.get("multihop").number(1))
	}
	if c.get("add_path").flag(false) {
		s.AddPath = "send"
	}
	c.get("rfc8950").flag(false) // see forSession
	if c.get("filtering.roles.enabled").flag(false) {
		s.Role = cmp.Or(strings.ToLower(c.get("filtering.roles.local_role").text()), "rs")
		s.StrictRole = c.get("filtering.roles.strict_mode").flag(false)
	}
	if policy := c.get("filtering.reject_policy.policy"); rejectPolicy(c) != "" {
		a.note(policy, "a rejected route is always kept in adj-in-pre, with its Euro-IX reason, and is sent to no peer")
	}
	s.Filters = a.clientFilters(c)
	s.PeeringDB.MaxPrefixes = peeringDBLimitsOf(c)
	a.readGracefulShutdown(c, &s)
	s.Export = a.exportChain(c)
	return s
}

func rejectPolicy(c arsClient) string {
	return c.get("filtering.reject_policy.policy").choose(map[string]string{"": "", "reject": "reject", "tag": "tag", "tag_and_reject": "reject"})
}

// policy defines a policy of one rule, and returns its name.
func (c *conversion) policy(name string, r rule) string {
	c.out.Policies[name] = []rule{r}
	return name
}

// isBlackhole matches the routes that ARouteServer takes as blackhole requests.
func (a *arsConversion) isBlackhole() match {
	m := match{Community: words{"blackhole"}}
	if len(a.blackholes) == 1 {
		m.Family = a.blackholes
	}
	return m
}

// unlessBlackhole narrows m to the other routes.
func (a *arsConversion) unlessBlackhole(m match) match {
	if a.blackholes != nil {
		m.Not = append(m.Not, a.isBlackhole())
	}
	return m
}

func (a *arsConversion) readGracefulShutdown(c arsClient, s *settings) {
	s.GracefulShutdown = new(false)
	if !a.general.get("graceful_shutdown.enabled").flag(false) {
		return
	}
	shuttingDown := a.unlessBlackhole(match{Community: words{"graceful-shutdown"}})
	switch preference := a.general.get("graceful_shutdown.local_pref").number(0); {
	case !c.get("graceful_shutdown.enabled").flag(true):
		s.Import = words{a.policy("no-graceful-shutdown", rule{Match: shuttingDown, Set: changes{RemoveCommunity: words{"graceful-shutdown"}}}), acceptAll}
	case preference != 0:
		s.Import = words{a.policy("graceful-shutdown", rule{Match: shuttingDown, Set: changes{LocalPref: preference}}), acceptAll}
	default:
		s.GracefulShutdown = new(true)
	}
}

func (a *arsConversion) exportChain(c arsClient) words {
	var chain words
	if a.blackholes != nil && !c.get("blackhole_filtering.announce_to_client").flag(true) {
		chain = append(chain, a.policy("no-blackholes", rule{Match: a.isBlackhole(), Action: "reject"}))
	}
	if a.acceptsInvalid {
		chain = append(chain, a.policy("no-rpki-invalid", rule{Match: a.unlessBlackhole(match{RPKI: words{"invalid"}}), Action: "reject"}))
	}
	if c.get("prepend_rs_as").flag(false) {
		chain = append(chain, a.policy("prepend-route-server", rule{Set: changes{Prepend: prepend{Times: 1}}}))
	}
	return append(chain, acceptAll)
}

// anyAcceptsInvalid reports whether RPKI-invalid routes get into the tables.
// ARouteServer still sends them to nobody.
func (a *arsConversion) anyAcceptsInvalid(clients []*node) bool {
	accepts := func(cfg *node) bool {
		return !arsSection{cfg}.get("filtering.rpki_bgp_origin_validation.reject_invalid").flag(true)
	}
	return a.validatesOrigins() && (accepts(a.general.cfg) || slices.ContainsFunc(clients, func(client *node) bool { return accepts(client.get("cfg")) }))
}
