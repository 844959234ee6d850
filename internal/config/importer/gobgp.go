package importer

import (
	"bytes"
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

type gobgpConversion struct {
	*conversion
	root        *node
	addresses   []netip.Addr // of the neighbours
	definitions map[string]map[string]*node
	policies    map[policyUse]string // to our name for it
	unknown     map[*node][]*node    // the parts of each statement that were not understood
	names       struct{ groups, policies, sets namer }
}

// GoBGP converts gobgpd's configuration, in TOML, YAML or JSON.
func GoBGP(f File, options Options) (*Result, error) {
	g := gobgpConversion{
		conversion: newConversion(options), definitions: map[string]map[string]*node{},
		policies: map[policyUse]string{}, unknown: map[*node][]*node{},
	}
	var err error
	g.root, err = g.open(f, gobgpSyntax(f))
	if err != nil {
		return nil, err
	}
	if cmp.Or(g.root.get("global"), g.root.get("neighbors")) == nil {
		return nil, fmt.Errorf("%s: not a GoBGP configuration: it has no global or neighbors", f.Name)
	}
	g.readGlobal()
	g.readServers()
	neighbors := g.root.get("neighbors").list()
	for _, n := range neighbors {
		if address := n.get("config.neighbor-address").address(); address.IsValid() {
			g.addresses = append(g.addresses, address)
		}
	}
	for _, n := range neighbors {
		g.addNeighbor(n)
	}
	g.separateClients()
	return g.finish("GoBGP")
}

// tomlStart matches a table or an assignment on the first line that is no comment.
// Later lines prove nothing: a YAML list on a line of its own looks like a table.
var tomlStart = regexp.MustCompile(`^(\s*#.*\n)*\s*(\[|[\w."'-]+[ \t]*=)`)

// gobgpSyntax goes by the file's name, or by its text where that is "gobgpd.conf".
func gobgpSyntax(f File) syntax {
	switch extension := strings.ToLower(filepath.Ext(f.Name)); {
	case extension == ".yaml" || extension == ".yml":
		return readYAML
	case extension == ".json" || bytes.HasPrefix(bytes.TrimSpace(f.Text), []byte("{")):
		return readJSON
	case extension == ".toml" || tomlStart.Match(f.Text):
		return readTOML
	}
	return readYAML
}

// definition finds by its name an item of the list at path.
func (g *gobgpConversion) definition(path, nameKey string, name *node) *node {
	if g.definitions[path] == nil {
		g.definitions[path] = map[string]*node{}
		for _, item := range g.root.get(path).list() {
			key := item.get(nameKey)
			if key == nil {
				continue
			}
			if g.definitions[path][key.value] != nil {
				key.fail("%.60q is defined twice", key.value)
			}
			g.definitions[path][key.value] = item
		}
	}
	item := g.definitions[path][name.verbatim()]
	if item == nil {
		name.fail("%s has no %.60q", path, name.verbatim())
	}
	item.get(nameKey).useAll()
	return item
}

func (g *gobgpConversion) readGlobal() {
	global := g.root.get("global")
	g.out.ASN, g.out.RouterID = global.get("config.as").asn(), global.get("config.router-id").address()
	port, addresses := global.get("config.port"), words{}
	for _, address := range global.get("config.local-address-list").list() {
		addresses = addresses.with(address.address().String())
	}
	if strings.HasPrefix(port.text(), "-") {
		g.note(port, "passive peers need a listener, so port 179 is used")
		port = nil
	}
	number := cmp.Or(port.number(0), 179)
	if len(addresses) == 0 && number != 179 {
		addresses = words{"0.0.0.0", "::"}
	}
	for _, address := range addresses {
		g.out.Listen = append(g.out.Listen, net.JoinHostPort(address, fmt.Sprint(number)))
	}
	if c := global.get("confederation.config"); c.get("enabled").flag(false) {
		g.out.Confederation = confederation{c.get("identifier").asn(), c.get("member-as-list").asns()}
	}
}

func (g *gobgpConversion) readServers() {
	endpoint := func(server *node, port uint32) string {
		return net.JoinHostPort(server.get("config.address").text(), fmt.Sprint(cmp.Or(server.get("config.port").number(0), port)))
	}
	for _, server := range g.root.get("rpki-servers").list() {
		g.out.RPKI.Caches = append(g.out.RPKI.Caches, cache{endpoint(server, 323)})
	}
	for i, server := range g.root.get("bmp-servers").list() {
		s := station{
			Name: fmt.Sprint("station-", i+1), Address: endpoint(server, 11019),
			StatsInterval: cmp.Or(seconds(server.get("config.statistics-timeout").number(0)), "off"),
			Views: strings.Fields(server.get("config.route-monitoring-policy").choose(map[string]string{
				"": "adj-in-pre", "pre-policy": "adj-in-pre", "post-policy": "adj-in-post", "local-rib": "loc-rib",
				"both": "adj-in-pre adj-in-post", "all": "adj-in-pre adj-in-post loc-rib",
			})),
		}
		if server.get("config.route-mirroring-enabled").flag(false) {
			s.Mirror = words{"in"}
		}
		g.out.BMP.Stations = append(g.out.BMP.Stations, s)
	}
}

// A neighbor looks a setting up in its own entry, and then in its peer group's.
type neighbor struct{ own, group *node }

func (n neighbor) get(path string) *node { return cmp.Or(n.own.get(path), n.group.get(path)) }

func (g *gobgpConversion) addNeighbor(entry *node) {
	n, stem := neighbor{own: entry}, ""
	if name := entry.get("config.peer-group"); name.text() != "" {
		n.group, stem = g.definition("peer-groups", "config.peer-group-name", name), g.names.groups.name(name.text())
	}
	p := peer{
		Address:     entry.get("config.neighbor-address").address(),
		ASN:         cmp.Or(n.group.get("config.peer-as").asn(), entry.get("config.peer-as").asn()), // GoBGP's order
		Description: n.get("config.description").text(),
		Password:    n.get("config.auth-password").verbatim(),
		Disabled:    n.get("config.admin-down").flag(false),
	}
	if !p.Address.IsValid() || p.ASN == 0 {
		g.warn(entry, "left out: neighbour %d needs a neighbor-address and a peer-as", entry.index+1)
		return
	}
	if vrf := n.get("config.vrf"); vrf.text() != "" {
		g.warn(vrf, "there are no VRFs, so %s is disabled", p.Address)
		p.Disabled = true
	}
	s := settings{Type: g.peerType(n, p.ASN)}
	g.readTransport(n, &s)
	s.BFD = g.readBFD(n)
	if !g.readFamilies(n, &p, &s) {
		g.warn(nil, "%s has no unicast family, so it is disabled", p.Address)
		p.Disabled = true
	}
	if s.Type != "route-server-client" { // GoBGP gives only those a policy of their own
		n = neighbor{own: g.root.get("global")}
	}
	s.Import, s.Export = g.importChain(n), g.chain(n, "export")
	g.addPeer(entry.get("config.neighbor-address"), p, cmp.Or(stem, s.Type+"-peers"), s)
}

func (g *gobgpConversion) peerType(n neighbor, asn uint32) string {
	n.get("config.peer-type").useAll()
	internal := asn == g.ownASN()
	switch {
	case n.get("route-server.config.route-server-client").flag(false):
		return "route-server-client"
	case internal && n.get("route-reflector.config.route-reflector-client").flag(false):
		if id := n.get("route-reflector.config.route-reflector-cluster-id"); id.text() != "" {
			g.out.ClusterID = cmp.Or(g.out.ClusterID, id.text())
			if g.out.ClusterID != id.text() {
				g.warn(id, "there is one cluster ID, %.20q", g.out.ClusterID)
			}
		}
		return "reflector-client"
	case internal:
		return "internal"
	case slices.Contains(g.out.Confederation.Members, fmt.Sprint(asn)):
		return "confederation"
	}
	return "external"
}

func (g *gobgpConversion) readTransport(n neighbor, s *settings) {
	s.Passive = n.get("transport.config.passive-mode").flag(false)
	s.Port = n.get("transport.config.remote-port").number(0)
	if local := n.get("transport.config.local-address").address(); local.IsValid() && !local.IsUnspecified() {
		s.LocalAddress = local.String()
	}
	s.HoldTime = seconds(n.get("timers.config.hold-time").number(0))
	s.ConnectRetry = seconds(n.get("timers.config.connect-retry").number(0))
	if n.get("ttl-security.config.enabled").flag(false) {
		s.TTLSecurity = 256 - min(cmp.Or(n.get("ttl-security.config.ttl-min").number(0), 255), 255)
	}
	if n.get("graceful-restart.config.enabled").flag(false) {
		s.GracefulRestart.Time = cmp.Or(seconds(n.get("graceful-restart.config.restart-time").number(0)), s.HoldTime, "90s")
		n.get("graceful-restart.config.notification-enabled").useAll()
	}
}

// readFamilies reports false if the neighbour has only families that we lack.
func (g *gobgpConversion) readFamilies(n neighbor, p *peer, s *settings) bool {
	receive, sendMax := n.get("add-paths.config.receive").flag(false), n.get("add-paths.config.send-max").number(0)
	entries := n.get("afi-safis").list()
	for _, entry := range entries {
		family := strings.ToLower(entry.get("config.afi-safi-name").text())
		if !isFamily(family) {
			g.warn(entry, "the family %.30q is not carried over", family)
			continue
		}
		if !entry.get("config.enabled").flag(true) {
			g.note(entry.get("config.enabled"), "GoBGP enables every family that is listed, and so does the result")
		}
		s.Families = s.Families.with(family)
		if limit := entry.get("prefix-limit.config.max-prefixes").number(0); limit != 0 {
			if p.MaxPrefixes.Families == nil {
				p.MaxPrefixes.Families = map[string]uint32{}
			}
			p.MaxPrefixes.Families[family] = limit
		}
		// Our settings apply to the whole session, so take the highest of any family.
		receive = entry.get("add-paths.config.receive").flag(false) || receive
		sendMax = max(sendMax, entry.get("add-paths.config.send-max").number(0))
		if s.GracefulRestart.Time != "" {
			entry.get("mp-graceful-restart").useAll()
			if longLived := entry.get("long-lived-graceful-restart.config"); n.get("graceful-restart.config.long-lived-enabled").flag(false) && longLived.get("enabled").flag(false) {
				s.GracefulRestart.LongLived = seconds(longLived.get("restart-time").number(0))
			}
		}
	}
	s.AddPathLimit = sendMax
	switch {
	case receive && sendMax > 0:
		s.AddPath = "both"
	case receive:
		s.AddPath = "receive"
	case sendMax > 0:
		s.AddPath = "send"
	}
	return len(entries) == 0 || len(s.Families) > 0
}

// separateClients does by policy what GoBGP does with two tables: it keeps route-server clients' routes
// from its other neighbours, and theirs from them.
func (g *gobgpConversion) separateClients() {
	var clients, others words
	for _, p := range g.out.Peers {
		if g.out.Groups[p.Group].Type == "route-server-client" {
			clients = clients.with(p.Group)
		} else {
			others = others.with(p.Group)
		}
	}
	if clients == nil || others == nil {
		return
	}
	keepFrom := func(name string, sources, targets words) {
		name = g.names.policies.fresh(name)
		g.out.Policies[name] = []rule{{Match: match{From: sources}, Action: "reject"}}
		for _, group := range targets {
			s := g.out.Groups[group]
			s.Export = append(words{name}, s.Export...)
			g.out.Groups[group] = s
		}
	}
	keepFrom("not-from-clients", clients, others)
	keepFrom("only-from-clients", others, clients)
	g.warn(nil, "export policies keep route-server clients and other peers apart, as GoBGP's two tables do; but they share one decision, so a client's route can hide another peer's")
}
