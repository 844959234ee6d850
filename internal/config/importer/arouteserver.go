package importer

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
)

// Extras supply what ARouteServer takes from outside its files.
type Extras struct {
	Environment      Environment
	ARIN, RegistroBR string // the paths of the registries' bulk files
	RTTs             *File  // an address and its round-trip time to a line
}

// An arsConversion reads ARouteServer's files. The result should send the same routes as
// the BIRD configuration that ARouteServer makes from them. For a setting that they leave
// out, ARouteServer's default applies, not ours.
type arsConversion struct {
	*conversion
	extras   Extras
	general  arsSection
	sections []arsSection // the general one, and each client's
	asSetsOf map[uint32]*node
	shared   settings // what no client can override
	filters  filters  // likewise
	// blackholes lists the families that have a blackhole policy.
	blackholes     words
	acceptsInvalid bool // see anyAcceptsInvalid
	needsRTTs      bool
	rtts           map[netip.Addr]string
	unset          words             // variables
	customTags     map[string]string // ARouteServer's names, to ours
	names          namer
}

// arsFiles holds the parts of the input.
type arsFiles struct {
	general, program      *node
	clients, asns, bogons []*node
	hasClients            bool
	hasBogons             bool
}

// ARouteServer converts general.yml, clients.yml and, if given, bogons.yml and
// arouteserver.yml, in any order.
func ARouteServer(files []File, extras Extras, options Options) (*Result, error) {
	a := arsConversion{conversion: newConversion(options), extras: extras, asSetsOf: map[uint32]*node{}, customTags: map[string]string{}}
	result, err := a.convert(files)
	if err != nil && len(a.unset) > 0 { // the likely cause
		err = fmt.Errorf("%w\nthese variables are not set: %s", err, strings.Join(a.unset, ", "))
	}
	return result, err
}

func (a *arsConversion) convert(files []File) (*Result, error) {
	var in arsFiles
	for _, f := range files {
		if err := a.sort(f, &in); err != nil {
			return nil, err
		}
	}
	if in.general == nil || !in.hasClients {
		return nil, errors.New("both general.yml, with cfg, and clients.yml, with clients, are needed")
	}
	a.general = a.section(in.general)
	a.readGeneral()
	a.readSharedFilters(in)
	a.readRouteObjects()
	a.readRPKISource()
	a.readASPASource()
	a.readBlackholing()
	a.readCommunities()
	a.readProgram(in.program)
	if err := a.readRTTs(); err != nil {
		return nil, err
	}
	a.acceptsInvalid = a.anyAcceptsInvalid(in.clients)
	a.group("members", a.settings(arsClient{general: a.general}))
	for _, client := range in.clients {
		a.addClient(client)
	}
	a.switchOnPeeringDB()
	a.noteIneffectiveSettings(in.asns)
	return a.finish("ARouteServer")
}

// sort tells a file's kind by its keys.
func (a *arsConversion) sort(f File, in *arsFiles) error {
	root, err := a.openExpanded(f)
	if err != nil {
		return err
	}
	if cmp.Or(root.get("cfg"), root.get("clients"), root.get("asns"), root.get("bogons")) == nil {
		// As it is installed, arouteserver.yml holds nothing but comments.
		if filepath.Base(f.Name) != "arouteserver.yml" && !slices.ContainsFunc(root.fields(), isProgramKey) {
			return fmt.Errorf("%s: not an ARouteServer file: it has no cfg, clients or bogons", f.Name)
		}
		if in.program != nil {
			return fmt.Errorf("%s: a second arouteserver.yml", f.Name)
		}
		in.program = root
		return nil
	}
	if in.general != nil && root.get("cfg") != nil {
		return fmt.Errorf("%s: a second cfg; give one general.yml", f.Name)
	}
	in.general = cmp.Or(in.general, root.get("cfg"))
	in.hasClients = in.hasClients || root.get("clients") != nil
	in.hasBogons = in.hasBogons || root.get("bogons") != nil
	in.clients = append(in.clients, root.get("clients").list()...)
	in.bogons = append(in.bogons, root.get("bogons").list()...)
	for _, as := range root.get("asns").fields() {
		in.asns = append(in.asns, as)
		a.asSetsOf[as.parseASN(as.key)] = as.get("as_sets")
	}
	return nil
}

func (a *arsConversion) readGeneral() {
	g := a.general
	a.out.ASN = g.get("rs_as").asn()
	if ids := g.get("router_id").list(); len(ids) == 1 {
		a.out.RouterID = ids[0].address()
	}
	g.get("router_id").useAll()
	if hiding := g.get("path_hiding"); !hiding.flag(true) {
		a.warn(hiding, "path hiding is always mitigated: a member that may not have the best path is sent the next best")
	}
	a.shared = likeBIRD()
	a.shared.NoExport = g.get("rfc1997_wellknown_communities.policy").choose(map[string]string{"": "pass", "pass": "pass", "rfc1997": "obey"})
}

func (a *arsConversion) readBlackholing() {
	var hops words
	for _, family := range []string{"ipv4", "ipv6"} {
		policy := a.general.get("blackhole_filtering.policy_" + family)
		switch policy.choose(map[string]string{"": "", "propagate-unchanged": "keep", "rewrite-next-hop": "rewrite"}) {
		case "":
			continue
		case "rewrite":
			hop := a.general.get("blackhole_filtering.rewrite_next_hop_" + family).address()
			if !hop.IsValid() || familyOf(hop) != family+"-unicast" {
				policy.fail("needs rewrite_next_hop_%s, with an address of that family", family)
			}
			hops = append(hops, hop.String())
		}
		a.blackholes = append(a.blackholes, family+"-unicast")
	}
	if a.blackholes != nil {
		a.out.Blackhole = &blackhole{NextHop: hops, AddNoExport: a.general.get("blackhole_filtering.add_noexport").flag(true)}
		a.shared.Blackholing = actOnBlackhole
		a.filters.BlackholePrefix, a.filters.BlackholeSkipsRPKI = "irr-prefix", true
	}
}
