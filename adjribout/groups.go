package adjribout

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// groups is the targets, arranged for bit operations.
type groups struct {
	stale     bool
	styles    []styleGroup
	byASN     map[uint32]peers
	byRTT     rttIndex
	byAddress map[netip.Addr]peers // without zones
	// perPrefix says that some chain's verdict can differ between prefixes.
	perPrefix bool
	partition *policy.Partition // that of all such chains, if they have one in common
	control   bool              // some peer obeys control communities

	everyone    peers
	nonClients  peers // internal peers that are not reflector clients
	nextHopSelf peers // those for whom the next hop is not decided before policy
	limited     peers // ADD-PATH peers with a limit on paths
	leastLimit  int

	family [route.NumFamilies]struct {
		all       peers
		perClient peers // choose their own best path (RFC 7947 §2.3.2.1)
		direct    peers // follow Loc-RIB
		addPath   peers
	}
}

// eachPrefixApart reports whether no verdict on one prefix can be trusted for the next.
func (g *groups) eachPrefixApart() bool { return g.perPrefix && g.partition == nil }

type styleGroup struct {
	Style
	classes []class
}

// A class is the peers of one style that share an export chain.
type class struct {
	chain   *policy.Chain
	members peers
}

// regroup arranges the targets again if they have changed.
func (x *peerIndex) regroup() {
	if !x.groups.stale {
		return
	}
	fresh := func() peers { return make(peers, x.width) }
	g := groups{byASN: map[uint32]peers{}, byAddress: map[netip.Addr]peers{}, everyone: fresh(), nonClients: fresh(), nextHopSelf: fresh(), limited: fresh()}
	for f := range g.family {
		family := &g.family[f]
		family.all, family.perClient, family.direct, family.addPath = fresh(), fresh(), fresh(), fresh()
	}
	type classKey struct {
		style int
		chain policy.Fingerprint
	}
	styles, classes := map[Style]int{}, map[classKey]peers{}
	for i := range x.targets {
		target, slot := &x.targets[i], Slot(i)
		if target.Chain == nil {
			continue
		}
		style, known := styles[target.Style]
		if !known {
			style, styles[target.Style] = len(g.styles), len(g.styles)
			g.styles = append(g.styles, styleGroup{Style: target.Style})
		}
		key := classKey{style, target.Chain.Fingerprint()}
		if classes[key] == nil {
			classes[key] = fresh()
			g.styles[style].classes = append(g.styles[style].classes, class{target.Chain, classes[key]})
		}
		classes[key].Add(slot)
		if g.byASN[target.ASN] == nil {
			g.byASN[target.ASN] = fresh()
		}
		address := target.Address.WithZone("")
		if g.byAddress[address] == nil {
			g.byAddress[address] = fresh()
		}
		g.byAddress[address].Add(slot)
		g.add(slot, target)
	}
	g.byRTT = newRTTIndex(x.targets, x.width)
	x.groups = g
}

func (g *groups) add(slot Slot, target *Target) {
	g.everyone.Add(slot)
	g.byASN[target.ASN].Add(slot)
	g.control = g.control || target.Style.Control
	if chain := target.Chain; chain.PerPrefix() && !g.perPrefix {
		g.perPrefix, g.partition = true, chain.Partition()
	} else if chain.PerPrefix() && g.partition != chain.Partition() {
		g.partition = nil
	}
	if target.Style.Type == config.Internal {
		g.nonClients.Add(slot)
	}
	if target.Style.setsNextHop() {
		g.nextHopSelf.Add(slot)
	}
	if target.AddPath != 0 && target.PathLimit > 0 {
		g.limited.Add(slot)
		if g.leastLimit == 0 || target.PathLimit < g.leastLimit {
			g.leastLimit = target.PathLimit
		}
	}
	for f := range target.Families.All() {
		family := &g.family[f]
		family.all.Add(slot)
		switch {
		case target.AddPath.Has(f):
			family.addPath.Add(slot)
		case target.Style.Type == config.RouteServerClient:
			family.perClient.Add(slot)
		default:
			family.direct.Add(slot)
		}
	}
}
