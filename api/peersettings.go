package api

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// settingsToProto gives what is in force for a peer, wherever it came from: the peer, its
// group, a default or a registry.
func settingsToProto(cfg *config.Config, p *config.Peer) *pb.PeerSettings {
	out := &pb.PeerSettings{Import: p.Import.Names(), Export: p.Export.Names(), Limits: limitsOf(p), Irr: registeredSetsOf(cfg, p)}
	if p.Filters != nil {
		out.Filtered, out.Filters = true, filtersOf(cfg, p)
	}
	return out
}

// settings lists only what is on.
type settings []*pb.Setting

func (s *settings) add(on bool, name, value string) {
	if on {
		*s = append(*s, &pb.Setting{Name: name, Value: validText(value)})
	}
}

func (s *settings) number(name string, n int) { s.add(n > 0, name, fmt.Sprint(n)) }

func filtersOf(cfg *config.Config, p *config.Peer) (s settings) {
	f := p.Filters
	idle := func(lacking bool, what string) string {
		if lacking {
			return "(no effect without " + what + ")"
		}
		return ""
	}
	s.add(f.ScrubCommunities, "scrub-communities", "")
	s.add(f.NextHop != config.NextHopAny, "next-hop", cmp.Or(strings.Join(each(f.NextHops, netip.Addr.String), " "), f.NextHop.String()))
	s.number("max-path-length", f.MaxPathLength)
	s.add(f.FirstAS, "first-as", "")
	s.add(f.RejectASSet, "as-set", "")
	s.add(len(f.BogonASNs) > 0, "bogon-asns", "")
	s.add(len(f.TransitFree) > 0, "transit-free", "")
	s.add(len(f.NeverViaRouteServers) > 0, "never-via-route-servers", "")
	s.number("max-communities", f.MaxCommunities)
	s.add(len(f.BlockASNs) > 0, "block-asns", "")
	s.add(len(f.BlockPrefixes) > 0, "block-prefixes", "")
	s.add(len(f.BogonPrefixes) > 0, "bogon-prefixes", "")
	s.add(f.IRROrigin, "irr-origin", idle(p.IRR.OriginSets == nil, "irr sets"))
	s.add(f.OriginBeforeSet, "origin-before-as-set", "")
	s.add(f.IRRPrefix, "irr-prefix", idle(p.IRR.PrefixSets == nil, "irr sets"))
	s.add(f.IRRMoreSpecifics, "irr-more-specifics", "")
	s.add(f.RPKIValidPasses, "rpki-valid-passes", "")
	s.add(f.RPKIInvalid, "rpki-invalid", idle(cfg.RPKI == nil, "an rpki section"))
	s.add(f.ASPAInvalid, "aspa-invalid", idle(cfg.RPKI == nil, "an rpki section"))
	s.add(f.BlackholeSkipsRPKI, "blackhole-skips-rpki", "")
	s.add(f.BlackholeByIRRPrefix, "blackhole-prefix", "irr-prefix")
	for family := range p.Families.All() {
		allowed := f.PrefixLength[family]
		s.add(allowed != config.AllPrefixLengths()[family], "prefix-length."+family.String(), fmt.Sprintf("%d-%d", allowed.Min, allowed.Max))
	}
	return s
}

func limitsOf(p *config.Peer) (s settings) {
	if m := p.MaxPrefixes; m != nil {
		s.number("max-prefixes.limit", m.Limit)
		for family := range route.AllFamilies.All() {
			s.number("max-prefixes.families."+family.String(), m.Families[family])
		}
		s.add(m.CountRejected, "max-prefixes.count-rejected", "")
		s.number("max-prefixes.received", m.Received)
		s.add(true, "max-prefixes.action", m.Action.String())
		s.add(m.Restart > 0, "max-prefixes.restart", m.Restart.String())
	}
	s.number("max-as-path.import", p.MaxASPath.Import)
	s.number("max-as-path.export", p.MaxASPath.Export)
	s.number("add-path-limit", p.AddPathLimit)
	if d := p.Damping; d != nil {
		s.add(true, "damping", fmt.Sprintf("suppress %d, reuse %d, half-life %s, max-suppress %s", d.Suppress, d.Reuse, d.HalfLife, d.MaxSuppress))
	}
	return s
}

func registeredSetsOf(cfg *config.Config, p *config.Peer) (sets []*pb.RegisteredSet) {
	byName := map[string]*pb.RegisteredSet{}
	named := func(name string, files []string, whiteList bool) *pb.RegisteredSet {
		key := fmt.Sprint(whiteList, name)
		if byName[key] == nil {
			object, _ := config.IRRObjectOf(name)
			byName[key] = &pb.RegisteredSet{Name: validText(object), WhiteList: whiteList, Fetched: timeToProto(config.FetchedAt(cfg, name, files))}
			sets = append(sets, byName[key])
		}
		return byName[key]
	}
	add := func(prefixes []*config.PrefixSet, origins []*config.ASSet, whiteList bool) {
		for _, set := range prefixes {
			named(set.Name, set.Files, whiteList).Prefixes += uint64(len(set.Entries))
		}
		for _, set := range origins {
			out := named(set.Name, set.Files, whiteList)
			for _, r := range set.Ranges {
				out.Origins += uint64(r.Max-r.Min) + 1
			}
		}
	}
	add(p.IRR.PrefixSets, p.IRR.OriginSets, false)
	add(p.IRR.WhiteList.Prefixes, p.IRR.WhiteList.Origins, true)
	for _, routes := range p.IRR.WhiteList.Routes {
		add([]*config.PrefixSet{routes.Prefixes}, nil, true)
	}
	return sets
}
