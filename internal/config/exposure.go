package config

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A sharedWarning is given once for all the peers that it concerns, at the line of the first.
type sharedWarning struct {
	place value
	first netip.Addr
	peers int
}

// warnForPeers adds a peer to the shared warning that has this text.
func (v value) warnForPeers(p *Peer, text string) {
	w := v.d.shared[text]
	if w == nil {
		w = &sharedWarning{place: v, first: p.Address}
		v.d.shared[text] = w
		v.d.later(func() {
			peers := w.first.String()
			if w.peers > 1 {
				peers += fmt.Sprintf(" and %d more", w.peers-1)
			}
			w.place.warn("%s: %s", peers, text)
		})
	}
	w.peers++
}

// warnOfExposure warns if a member is trusted more than its settings suggest.
func warnOfExposure(v value, p *Peer) {
	// An as-set without irr.directory has a warning of its own.
	unregistered := p.IRR.PrefixSets == nil && p.IRR.OriginSets == nil && len(p.IRR.ASSets) == 0
	if p.Filters != nil && p.Filters.IRRPrefix && unregistered {
		v.at("irr").warnForPeers(p, "a member with filters but no IRR data may announce any prefix that the other filters pass; "+
			"add irr.as-set or irr.prefix-set, or accept this with filters: {irr-prefix: false}")
	}
	if !p.Blackholing {
		return
	}
	if f := p.Filters; f != nil && f.BlackholeByIRRPrefix && (!f.IRRPrefix || unregistered) {
		v.at("blackholing").warnForPeers(p, "with blackhole-prefix: irr-prefix and no check of its prefixes, a member may blackhole other networks' addresses")
	}
	for f := range p.Families.All() {
		if !v.d.cfg.Blackhole.NextHop[f].IsValid() && !setsNextHop(p.Import, f) {
			v.at("blackholing").warnForPeers(p, fmt.Sprintf("blackhole routes (%s) go out with the announcer's next hop, "+
				"so the traffic still reaches it unless each receiver drops it; add an address of that family to blackhole.next-hop", f))
		}
	}
}

func setsNextHop(chain Chain, f route.Family) bool {
	return slices.ContainsFunc(chain, func(p *Policy) bool {
		return slices.ContainsFunc(p.Rules, func(r Rule) bool { return r.Set.NextHop[f].IsValid() })
	})
}
