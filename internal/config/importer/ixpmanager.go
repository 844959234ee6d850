package importer

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

// IXPManager asks for the behaviour of the BIRD 2 template of IXP Manager.
type IXPManager struct {
	// RouterConfigs are the configurations that IXP Manager generates for BIRD, one for
	// each family. They hold what its export leaves out.
	RouterConfigs []File
}

var ixpManagerTransit = words{"174", "701", "1299", "2914", "3257", "3320", "3356", "3491", "4134", "5511", "6453", "6461", "6762", "6830", "7018"}

// ixpManagerMartians are rejected, with all within them. Of 0.0.0.0/8 the template rejects
// only the prefixes that start at 0.0.0.0, but no more of it can be routed.
var ixpManagerMartians = []string{
	"0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16", "172.16.0.0/12", "192.0.0.0/24",
	"192.0.2.0/24", "192.168.0.0/16", "198.18.0.0/15", "198.51.100.0/24", "203.0.113.0/24", "224.0.0.0/3",
	"::/8", "200::/7", "2001:db8::/32", "2002::/24", "2002:a00::/24", "2002:7f00::/24", "2002:ac10::/28",
	"2002:c0a8::/32", "2002:e000::/20", "2002:ff00::/24", "3ffe::/16", "fc00::/7", "fe80::/9", "ff00::/8",
}

func martianEntries() words {
	var entries words
	for _, text := range ixpManagerMartians {
		entry, _ := prefixEntry(netip.MustParsePrefix(text), 0, 128)
		entries = append(entries, entry)
	}
	return entries
}

// An ixpManager converts members as IXP Manager's template would.
type ixpManager struct {
	*conversion
	routers routerConfigs
	transit words
}

func (c *conversion) addLikeIXPManager(exported []ixfRouter, like *IXPManager) error {
	routers, err := readRouterConfigs(like.RouterConfigs)
	if err != nil {
		return err
	}
	c.out.ASN, c.out.RouterID = cmp.Or(routers.asn, c.out.ASN), cmp.Or(routers.routerID, c.out.RouterID)
	m := &ixpManager{conversion: c, routers: routers, transit: ixpManagerTransit}
	if len(like.RouterConfigs) == 0 {
		c.warn(nil, "the export has no passwords, no limits of single ports and no IRR exceptions: use --router-config")
	} else {
		m.transit = routers.transit
	}
	for _, place := range routers.portalFilters {
		c.warn(nil, "%s: the filters that this member has set in the portal are not carried over", place)
	}
	members := m.members()
	c.group("members", members)
	for _, r := range exported {
		if p, ok := c.ixfPeer(r); ok {
			m.adjust(&p, r.entry)
			c.addPeer(r.entry, p, "members", members)
		}
	}
	m.reportMissingSessions()
	return nil
}

// members defines what all members share.
func (m *ixpManager) members() settings {
	s := likeBIRD()
	s.ControlCommunities = true
	if m.routers.passesNoExport {
		s.NoExport = "pass"
	}
	s.Filters = &filters{
		ScrubCommunities: new(false), // see ownCommunities
		NextHop:          wordOrList{Word: "same-as"},
		PrefixLength: map[string]string{
			"ipv4-unicast": fmt.Sprint("8-", cmp.Or(m.routers.longest4, 24)),
			"ipv6-unicast": fmt.Sprint("1-", cmp.Or(m.routers.longest6, 48)),
		},
		MaxPathLength:     64,
		ASSet:             new(false),
		OriginBeforeASSet: true,
		BogonASNs:         new(false),
		BogonPrefixes:     m.prefixSet("martians", martianEntries()),
		TransitFree:       new(wordsOrOff(m.transit)),
		RPKIValidPasses:   new(true),
	}
	m.ownCommunities(&s)
	if m.options.PeersOnly { // the group is not ours to write
		s.Passive = true
		return s
	}
	m.note(nil, "like IXP Manager's template, the result does not block the peering LAN's own prefixes: add them to filters.block-prefixes")
	m.warn(nil, "a standard community and a large one have equal rank; in IXP Manager the large one wins, and standard ones do nothing for a four-octet AS")
	return s
}

func (m *ixpManager) ownCommunities(s *settings) {
	forms := map[string]words{"deny": {"RS:0:PEER", "RS:0:0"}, "allow": {"RS:1:PEER", "RS:1:0"}}
	for times := 1; times <= 3; times++ {
		forms[fmt.Sprint("prepend-", times)] = words{fmt.Sprintf("RS:10%d:PEER", times), fmt.Sprintf("RS:10%d:0", times)}
	}
	ours := func(rest string) words { return words{fmt.Sprint(m.ownASN(), ":", rest)} }
	removed := ours("*:*")
	if m.ownASN() <= 0xffff {
		forms["deny"], forms["allow"] = append(forms["deny"], "0:PEER", "0:RS"), append(forms["allow"], "RS:PEER")
		removed = append(removed, ours("*")...)
	}
	m.out.Control = control{UsualForms: new(false), Remove: "ours", Forms: forms}
	s.Import = words{m.policy("marked-as-filtered", rule{Match: match{Community: ours("1101:*")}, Action: "reject"}), acceptAll}
	s.Export = words{m.policy("remove-our-communities", rule{Set: changes{RemoveCommunity: removed}}), acceptAll}
}

// adjust gives a peer what the template and the router's configuration give it.
func (m *ixpManager) adjust(p *peer, at *node) {
	p.MaxPrefixes.Restart = birdRestart
	if p.MaxPrefixes.Limit == 0 {
		p.MaxPrefixes.Limit = map[bool]uint32{true: 250, false: 50}[p.Address.Is4()]
	}
	if !p.Disabled && slices.Contains(m.transit, fmt.Sprint(p.ASN)) {
		m.warn(at, "AS%d is on the transit list: IXP Manager rejects all its routes, and the result accepts them from itself", p.ASN)
	}
	session := m.routers.sessions[p.Address]
	if session == nil {
		if !p.Disabled && len(m.routers.sessions) > 0 {
			m.warn(at, "%s has no session in --router-config, so its peer is disabled", p.Address)
			p.Disabled = true
		}
		return
	}
	session.used = true
	if session.asn != p.ASN {
		at.fail("%s is AS%d here, but AS%d in %s", p.Address, p.ASN, session.asn, session.place)
	}
	if p.Disabled {
		m.warn(at, "%s has a session in %s, but the export disables its peer", p.Address, session.place)
	}
	p.Labels = words{fmt.Sprint("vlan-interface=", session.vlanInterface)}
	p.Password, p.MaxPrefixes.Limit = session.password, cmp.Or(session.limit, p.MaxPrefixes.Limit)
	if session.bfd {
		p.BFD = m.usualBFD()
	}
	switch {
	case session.filter.skipsIRR:
		p.Filters = &filters{IRROrigin: new(false), IRRPrefix: new(false)}
	case session.filter.moreSpecifics:
		p.Filters = &filters{IRRMoreSpecifics: new(true)}
	}
}

// reportMissingSessions names the members that the export hides, as it can be set to.
func (m *ixpManager) reportMissingSessions() {
	for _, session := range m.routers.inOrder {
		if !session.used {
			m.warn(nil, "%s: AS%d at %s is not in the export, so it gets no peer", session.place, session.asn, session.address)
		}
	}
}
