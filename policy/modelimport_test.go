package policy

import (
	"net/netip"
	"regexp"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

func modelImport(cfg *config.Config, peer *config.Peer, r modelRoute) outcome {
	r.from = peer
	if peer.Filters != nil || peer.Type.External() {
		r.removeTags(&cfg.Control)
	}
	if peer.Filters != nil && peer.Filters.ScrubCommunities {
		// Of our namespace, the generated configurations leave members RS:0:n, RS:1:n and rt:RS:n.
		r.remove(regexp.MustCompile(`^64500:([2-9]|1101):`).MatchString)
	}
	inUse := slices.ContainsFunc(cfg.Peers, func(p config.Peer) bool { return p.Blackholing })
	own := slices.ContainsFunc(cfg.Control.Forms, func(f config.ControlForm) bool { return f.Action == config.ControlBlackhole })
	if peer.Blackholing && own && slices.Contains(r.communities, ownBlackholeText) {
		r.add(config.Communities{Standard: []route.Community{route.CommunityBlackhole}})
	}
	if !peer.Blackholing && !peer.PassBlackhole && (peer.Filters != nil || inUse && peer.Type.External()) {
		r.remove(func(c string) bool { return c == blackholeText || own && c == ownBlackholeText })
	}
	if name, reason := modelFilters(cfg, peer, r); name != "" {
		return outcome{rule: "filters/" + name, reason: reason}
	}
	r.addTags(cfg, peer)
	switch {
	case peer.Import != nil:
		return modelChain(peer.Import, r)
	case peer.Filters != nil:
		return outcome{accept: true, rule: "filters/passed", attrs: r.attrs().String()}
	}
	return modelDefault(peer, "import", r)
}

const blackholeText, ownBlackholeText = "65535:666", "65534:0"

func modelFilters(cfg *config.Config, peer *config.Peer, r modelRoute) (name string, reason uint32) {
	f := peer.Filters
	if f == nil {
		f = new(config.Filters)
		for family := range f.PrefixLength {
			f.PrefixLength[family].Max = 128
		}
	}
	sibling := slices.ContainsFunc(cfg.Peers, func(p config.Peer) bool { return p.ASN == peer.ASN && p.Address == r.hop })
	blackhole := peer.Blackholing && slices.Contains(r.communities, blackholeText)
	m := modelRegistrationOf(peer, f, r)
	prefixPasses := !f.IRRPrefix || !m.prefixChecked || m.prefix || m.roa || m.arin || m.registroBR || m.whiteListed || f.RPKIValidPasses && r.validity == route.Valid
	switch {
	case f.NextHop == config.NextHopPeer && r.hop != peer.Address, f.NextHop == config.NextHopSameAS && !sibling,
		f.NextHop == config.NextHopListed && !slices.Contains(f.NextHops, r.hop):
		return "next-hop", 8
	case f.MaxPathLength > 0 && r.pathLength() > f.MaxPathLength:
		return "max-path-length", 5
	case f.FirstAS && r.pathLength() == 0:
		return "empty-path", 6
	case f.FirstAS && (len(r.sequence) == 0 || r.sequence[0] != peer.ASN):
		return "first-as", 7
	case f.RejectASSet && len(r.set) > 0:
		return "as-set", 4
	case modelASIn(f.BogonASNs, r.path()...):
		return "bogon-asns", 4
	case modelASIn(f.TransitFree, slices.DeleteFunc(r.path(), func(n uint32) bool { return n == peer.ASN })...):
		return "transit-free", 14
	case modelASIn(f.NeverViaRouteServers, r.path()...):
		return "never-via-route-servers", 14
	case f.MaxCommunities > 0 && len(r.communities) > f.MaxCommunities:
		return "max-communities", 15
	case modelASIn(f.BlockASNs, r.path()...):
		return "block-asns", 4
	case modelPrefixIn(f.BlockPrefixes, r.prefix, false):
		return "block-prefixes", 3
	case modelPrefixIn(f.BogonPrefixes, r.prefix, false):
		return "bogon-prefixes", 3
	case f.IRROrigin && m.originChecked && !m.origin && !m.whiteListed:
		return "irr-origin", 10
	case blackhole && !f.BlackholeByIRRPrefix && !m.covered:
		return "blackhole", 9
	case (!blackhole || f.BlackholeByIRRPrefix) && !prefixPasses:
		return "irr-prefix", 9
	case blackhole && f.RPKIInvalid && r.validity == route.Invalid && !r.originAuthorized && !f.BlackholeSkipsRPKI:
		return "rpki-invalid", 13
	case !blackhole && f.RPKIInvalid && r.validity == route.Invalid:
		return "rpki-invalid", 13
	case f.ASPAInvalid && r.aspa == route.ASPAInvalid:
		return "aspa-invalid", 0
	case blackhole:
		return "", 0
	case r.prefix.Bits() > int(f.PrefixLength[r.family()].Max):
		return "prefix-too-long", 1
	case r.prefix.Bits() < int(f.PrefixLength[r.family()].Min):
		return "prefix-too-short", 2
	}
	return "", 0
}

// A modelRegistration is what the registries and the white list say of one route.
type modelRegistration struct {
	originChecked, prefixChecked bool
	origin, prefix, whiteListed  bool
	roa, arin, registroBR        bool
	covered                      bool // whatever its length
	validity                     route.Validity
}

func modelInDump(dump *config.WhoisDump, origin uint32, p netip.Prefix, under bool) bool {
	return dump != nil && slices.ContainsFunc(dump.Records, func(r config.WhoisRecord) bool {
		listed := r.Prefix.Netip()
		return r.Origin == origin && (listed == p || under && listed.Bits() < p.Bits() && listed.Contains(p.Addr()))
	})
}

func modelRegistrationOf(peer *config.Peer, f *config.Filters, r modelRoute) modelRegistration {
	irr := peer.IRR
	var last, origin uint32
	if len(r.sequence) > 0 {
		last = r.sequence[len(r.sequence)-1]
	}
	if len(r.set) == 0 {
		origin = last
	}
	whiteListed := func(anyLength bool) bool {
		return slices.ContainsFunc(irr.WhiteList.Routes, func(w config.WhiteListedRoutes) bool {
			return (w.Origin == 0 || w.Origin == origin) && modelPrefixIn([]*config.PrefixSet{w.Prefixes}, r.prefix, anyLength)
		})
	}
	m := modelRegistration{originChecked: irr.OriginSets != nil, prefixChecked: irr.PrefixSets != nil, whiteListed: whiteListed(false), validity: r.validity}
	m.origin = (origin != 0 || f.OriginBeforeSet) && modelASIn(slices.Concat(irr.OriginSets, irr.WhiteList.Origins), last)
	m.prefix = modelPrefixIn(irr.PrefixSets, r.prefix, f.IRRMoreSpecifics) || modelPrefixIn(irr.WhiteList.Prefixes, r.prefix, false)
	m.covered = modelPrefixIn(slices.Concat(irr.PrefixSets, irr.WhiteList.Prefixes), r.prefix, true) || whiteListed(true)
	if objects := irr.RouteObjects; m.origin {
		m.roa = objects.ROAs && r.validity == route.Valid
		m.arin = modelInDump(objects.ARIN, origin, r.prefix, f.IRRMoreSpecifics)
		m.registroBR = modelInDump(objects.RegistroBR, origin, r.prefix, f.IRRMoreSpecifics)
		m.covered = m.covered || modelInDump(objects.ARIN, origin, r.prefix, true) || modelInDump(objects.RegistroBR, origin, r.prefix, true)
	}
	if f.BlackholeSkipsRPKI && peer.Blackholing && slices.Contains(r.communities, blackholeText) {
		m.validity = route.Unchecked
	}
	return m
}

func (m modelRegistration) tags() map[string]bool {
	return map[string]bool{
		"origin-registered": m.origin, "origin-unregistered": m.originChecked && !m.origin,
		"prefix-registered": m.prefix, "prefix-unregistered": m.prefixChecked && !m.prefix, "prefix-not-checked": !m.prefixChecked && !m.prefix,
		"by-roa": m.roa, "by-arin": m.arin, "by-registro-br": m.registroBR, "by-white-list": m.whiteListed && !m.roa && !m.arin && !m.registroBR,
		"rpki-valid": m.validity == route.Valid, "rpki-invalid": m.validity == route.Invalid,
		"rpki-not-found": m.validity == route.NotFound, "rpki-not-checked": m.validity == route.Unchecked,
	}
}

func (r *modelRoute) removeTags(control *config.ControlCommunities) {
	var tags modelRoute
	for _, tag := range control.Tags {
		tags.add(tag.Communities)
	}
	r.remove(func(c string) bool { return slices.Contains(tags.communities, c) || modelPatterns(control.Reserved, c) })
}

func (r *modelRoute) addTags(cfg *config.Config, peer *config.Peer) {
	var results map[string]bool
	if peer.Filters != nil {
		results = modelRegistrationOf(peer, peer.Filters, *r).tags()
	}
	for _, tag := range cfg.Control.Tags {
		if results[tag.Name] || slices.Contains(peer.Tags, tag.Name) {
			r.add(tag.Communities)
		}
	}
}
