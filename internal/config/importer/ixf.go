package importer

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
)

// A LAN picks an exchange and a VLAN, each by its ID or name. Either may be
// left empty where the export offers no choice.
type LAN struct{ Exchange, VLAN string }

// An ixfRouter is one address of a member.
type ixfRouter struct {
	member, connection, entry *node
	lan                       LAN // by IDs
}

// IXF converts an IX-F member export. Schema versions differ only in fields
// that are optional here, so all are read alike. Members get our own defaults if like is nil.
func IXF(f File, choice LAN, like *IXPManager, options Options) (*Result, error) {
	c := newConversion(options)
	root, err := c.open(f, readJSON)
	if err != nil {
		return nil, err
	}
	if root.get("member_list") == nil {
		return nil, fmt.Errorf("%s: not an IX-F member export: it has no member_list", f.Name)
	}
	routers := c.ixfRouters(root)
	lan, err := chooseLAN(root, routers, choice)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	here := slices.DeleteFunc(slices.Clone(routers), func(r ixfRouter) bool { return r.lan != lan })
	if others := len(routers) - len(here); others > 0 {
		c.note(nil, "addresses on other exchanges or VLANs, to import on their own: %d", others)
	}
	c.identifyRouteServer(here)
	if like == nil {
		c.addWithOurDefaults(here, peeringLAN(root, lan))
	} else if err := c.addLikeIXPManager(here, like); err != nil {
		return nil, err
	}
	root.useAll() // the rest describes members: contacts, switches, speeds
	c.noteMissingData(!options.PeersOnly, !options.PeersOnly)
	return c.finish("an IX-F member export")
}

func (c *conversion) addWithOurDefaults(routers []ixfRouter, blocked words) {
	members := settings{
		Type: "route-server-client", Passive: !c.options.Dial, ControlCommunities: true, Import: words{acceptAll}, Export: words{acceptAll},
		Filters: &filters{NextHop: wordOrList{Word: "same-as"}, BlockPrefixes: blocked},
	}
	c.group("members", members)
	for _, r := range routers {
		if p, ok := c.ixfPeer(r); ok {
			c.addPeer(r.entry, p, "members", members)
		}
	}
}

func (c *conversion) ixfRouters(root *node) []ixfRouter {
	var routers []ixfRouter
	for _, member := range root.get("member_list").list() {
		before := len(routers)
		for _, connection := range member.get("connection_list").list() {
			for _, vlan := range vlansOf(connection) {
				lan := LAN{connection.get("ixp_id").text(), vlan.get("vlan_id").text()}
				for _, entry := range slices.Concat(vlan.get("ipv4").list(), vlan.get("ipv6").list()) {
					if entry.get("address").text() != "" {
						routers = append(routers, ixfRouter{member, connection, entry, lan})
					}
				}
			}
		}
		if len(routers) == before {
			c.note(member, "AS%d has no address in the export, so it gets no peer", member.get("asnum").asn())
		}
	}
	return routers
}

// vlansOf also reads a vlan_list that is wrapped in a second list, as some
// versions of IXP Manager write it.
func vlansOf(connection *node) []*node {
	var vlans []*node
	for _, item := range connection.get("vlan_list").list() {
		vlans = append(vlans, item.list()...)
	}
	return vlans
}

// describeLAN returns the entries of ixp_list for a LAN; either may be nil.
func describeLAN(root *node, lan LAN) (exchange, vlan *node) {
	find := func(list *node, key, id string) *node {
		if i := slices.IndexFunc(list.list(), func(n *node) bool { return n.get(key).text() == id }); i >= 0 {
			return list.list()[i]
		}
		return nil
	}
	exchange = find(cmp.Or(root.get("ixp_list"), root.get("ixp_info")), "ixp_id", lan.Exchange)
	return exchange, find(exchange.get("vlan"), "id", lan.VLAN)
}

const maxLANs = 1000

// chooseLAN never merges two LANs, because a next hop on one is unreachable from the other.
func chooseLAN(root *node, routers []ixfRouter, choice LAN) (LAN, error) {
	counts := map[LAN]int{}
	for _, r := range routers {
		counts[r.lan]++
	}
	if len(counts) > maxLANs {
		return LAN{}, fmt.Errorf("more than %d VLANs", maxLANs)
	}
	picks := func(want string, names ...string) bool {
		return want == "" || slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, want) })
	}
	var (
		picked []LAN
		menu   strings.Builder
	)
	for _, lan := range slices.SortedFunc(maps.Keys(counts), func(a, b LAN) int {
		return cmp.Or(cmp.Compare(a.Exchange, b.Exchange), cmp.Compare(a.VLAN, b.VLAN))
	}) {
		exchange, vlan := describeLAN(root, lan)
		exchangeName, vlanName := exchange.get("shortname").text(), vlan.get("name").text()
		if picks(choice.Exchange, lan.Exchange, exchangeName) && picks(choice.VLAN, lan.VLAN, vlanName) {
			picked = append(picked, lan)
		}
		fmt.Fprintf(&menu, "\n  --exchange %.20q --vlan %.20q  # %.60q, %.60q: %d addresses", lan.Exchange, lan.VLAN, exchangeName, vlanName, counts[lan])
	}
	switch {
	case len(picked) == 1:
		return picked[0], nil
	case len(counts) == 0:
		return LAN{}, nil
	case len(picked) == 0:
		return LAN{}, fmt.Errorf("no member is on that exchange and VLAN; choose one of:%s", &menu)
	}
	return LAN{}, fmt.Errorf("a route server serves one peering LAN; choose one of:%s", &menu)
}

// peeringLAN lists the LAN's own prefixes. A member that announced a more
// specific one would draw the exchange's BGP sessions to itself.
func peeringLAN(root *node, lan LAN) words {
	_, vlan := describeLAN(root, lan)
	var entries words
	for _, family := range []string{"ipv4", "ipv6"} {
		text, length := vlan.get(family+".prefix").text(), vlan.get(family+".mask_length").text()
		if text == "" {
			continue
		}
		if !strings.Contains(text, "/") {
			text += "/" + strings.TrimSuffix(length, ".0") // as programs write whole numbers
		}
		p, err := netip.ParsePrefix(text)
		if err != nil {
			root.doc.conversion.warn(vlan.get(family), "%.60q is not a prefix, so the peering LAN is not blocked", text)
		} else if entry, ok := prefixEntry(p.Masked(), 0, 128); ok {
			entries = append(entries, entry)
		}
	}
	return entries
}

func (r ixfRouter) isRouteServer() bool {
	serves := func(kind *node) bool { return strings.EqualFold(kind.text(), "ixrouteserver") }
	return strings.EqualFold(r.member.get("member_type").text(), "routeserver") ||
		slices.ContainsFunc(r.entry.get("service_type").list(), serves) || // version 0.7
		slices.ContainsFunc(r.entry.get("services").list(), func(s *node) bool { return serves(s.get("type")) })
}

// identifyRouteServer takes our AS number and router ID from the export, if they are unambiguous.
func (c *conversion) identifyRouteServer(routers []ixfRouter) {
	asns, addresses := map[uint32]bool{}, map[netip.Addr]bool{}
	for _, r := range routers {
		if r.isRouteServer() {
			c.out.ASN = r.member.get("asnum").asn()
			asns[c.out.ASN] = true
			if address := r.entry.get("address").address(); address.Is4() {
				c.out.RouterID, addresses[address] = address, true
			}
		}
	}
	if len(asns) > 1 {
		c.out.ASN = 0
	}
	if len(addresses) > 1 {
		c.out.RouterID = netip.Addr{}
	}
}

// ixfPeer reports false for a router that gets no peer.
func (c *conversion) ixfPeer(r ixfRouter) (peer, bool) {
	p := peer{
		Address:     r.entry.get("address").address(),
		ASN:         r.member.get("asnum").asn(),
		Description: r.member.get("name").text(),
		MaxPrefixes: maxPrefixes{Limit: r.entry.get("max_prefix").number(0)},
		IRR:         peerIRR{ASSet: c.asSets(r.entry.get("as_macro"))},
	}
	if p.IRR.ASSet == nil {
		p.IRR.ASSet = ownAS(p.ASN)
	}
	if p.ASN != 0 && p.ASN == c.ownASN() {
		c.note(r.entry, "%s is in the route server's own AS, so it gets no peer", p.Address)
		return p, false
	}
	var whyDisabled string
	switch state := strings.ToLower(r.connection.get("state").text()); {
	case r.isRouteServer():
		whyDisabled = "is a route server"
	case !r.entry.get("routeserver").flag(true):
		whyDisabled = "does not use the route server"
	case !slices.Contains([]string{"", "active", "connected", "operational", "production", "up"}, state):
		whyDisabled = fmt.Sprintf("is on a connection that is %.30q", state)
	}
	for _, descriptive := range []string{"mac_addresses", "mac_address", "services", "service_type", "routeserver"} {
		r.entry.get(descriptive).useAll()
	}
	for unknown := range r.entry.unused() {
		c.warn(unknown, "not carried over")
	}
	p.Disabled = whyDisabled != ""
	if p.Disabled {
		c.note(r.entry, "%s %s, so its peer is disabled", p.Address, whyDisabled)
	}
	return p, true
}
