package policy

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A modelRoute is a route as plain values. The model reads the configuration
// again for each one, and shares no code with the compiler.
type modelRoute struct {
	prefix           netip.Prefix
	validity         route.Validity
	aspa             route.ASPAState
	originAuthorized bool
	sequence, set    []uint32 // the path; the set, if any, ends it
	hop, self        netip.Addr
	med, localPref   *uint32
	communities      []string // all three kinds
	from, to         *config.Peer
}

// An outcome is a verdict in a form that == compares.
type outcome struct {
	accept         bool
	rule           string
	reason         uint32
	attrs          string
	setHop, setMED bool
}

func (r modelRoute) family() route.Family { return route.PrefixFrom(r.prefix).Family }
func (r modelRoute) path() []uint32       { return slices.Concat(r.sequence, r.set) }
func (r modelRoute) pathLength() int      { return len(r.sequence) + min(len(r.set), 1) }

func (r modelRoute) pathText(separator string) string {
	number := func(n uint32) string { return fmt.Sprint(n) }
	words := each(r.sequence, number)
	if len(r.set) > 0 {
		words = append(words, "{"+strings.Join(each(r.set, number), ",")+"}")
	}
	return strings.Join(words, separator)
}

func (r modelRoute) attrs() route.Attrs {
	text := fmt.Sprintf("path=%s nexthop=%s", r.pathText(","), r.hop)
	if r.med != nil {
		text += fmt.Sprint(" med=", *r.med)
	}
	if r.localPref != nil {
		text += fmt.Sprint(" localpref=", *r.localPref)
	}
	lists := map[string][]string{}
	for _, c := range r.communities {
		kind, _ := splitCommunity(c)
		lists[kind] = append(lists[kind], c)
	}
	for kind, list := range lists {
		text += " " + kind + "=" + strings.Join(list, ",")
	}
	return must(route.ParseAttrs(text))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// splitCommunity knows only route targets of a two-octet AS among the extended ones.
func splitCommunity(text string) (kind string, fields []uint32) {
	numbers, extended := strings.CutPrefix(text, "rt:")
	fields = each(strings.Split(numbers, ":"), func(s string) uint32 { return uint32(must(strconv.ParseUint(s, 10, 32))) })
	switch {
	case extended:
		return "ext", append([]uint32{0x02}, fields...)
	case len(fields) == 3:
		return "large", fields
	}
	return "community", fields
}

func modelPatterns(patterns []config.CommunityPattern, community string) bool {
	kind, fields := splitCommunity(community)
	return slices.ContainsFunc(patterns, func(p config.CommunityPattern) bool {
		holds := kind == [...]string{"community", "large", "ext"}[p.Kind]
		for i, n := range fields {
			holds = holds && p.Fields[i].Min <= n && n <= p.Fields[i].Max
		}
		return holds
	})
}

func modelPrefixIn(sets []*config.PrefixSet, p netip.Prefix, anyLength bool) bool {
	for _, set := range sets {
		for _, e := range set.Entries {
			under := e.Prefix.Netip().Contains(p.Addr()) && int(e.Prefix.Bits) <= p.Bits()
			if under && (anyLength || int(e.Min) <= p.Bits() && p.Bits() <= int(e.Max)) {
				return true
			}
		}
	}
	return false
}

func modelASIn(sets []*config.ASSet, numbers ...uint32) bool {
	for _, set := range sets {
		for _, r := range set.Ranges {
			if slices.ContainsFunc(numbers, r.Contains) {
				return true
			}
		}
	}
	return false
}

func (r modelRoute) originIn(sets []*config.ASSet) bool {
	return len(r.sequence) > 0 && len(r.set) == 0 && modelASIn(sets, r.sequence[len(r.sequence)-1])
}

func (r modelRoute) matches(m config.Match) bool {
	from := r.from
	if from == nil {
		from = &config.Peer{}
	}
	return (m.Prefix == nil || modelPrefixIn([]*config.PrefixSet{m.Prefix}, r.prefix, false)) &&
		(m.PrefixSets == nil || modelPrefixIn(m.PrefixSets, r.prefix, false)) &&
		(m.Families == 0 || m.Families.Has(r.family())) &&
		(m.OriginAS == nil || r.originIn(m.OriginAS)) &&
		(m.NeighborAS == nil || len(r.sequence) > 0 && modelASIn(m.NeighborAS, r.sequence[0])) &&
		(m.PathContains == nil || modelASIn(m.PathContains, r.path()...)) &&
		(m.PathLength == nil || slices.ContainsFunc(m.PathLength, func(l config.Range) bool { return l.Contains(uint32(r.pathLength())) })) &&
		(m.PathPatterns == nil || slices.ContainsFunc(m.PathPatterns, func(re *regexp.Regexp) bool { return re.MatchString(r.pathText(" ")) })) &&
		(m.Communities == nil || slices.ContainsFunc(r.communities, func(c string) bool { return modelPatterns(m.Communities, c) })) &&
		(m.NextHop == nil || slices.ContainsFunc(m.NextHop, func(p netip.Prefix) bool { return p.Contains(r.hop) })) &&
		(m.RPKI == nil || slices.Contains(m.RPKI, r.validity)) &&
		(m.ASPA == nil || slices.Contains(m.ASPA, r.aspa)) &&
		m.From.Covers(from) &&
		(m.To == nil || r.to != nil && m.To.Covers(r.to)) &&
		!slices.ContainsFunc(m.Not, r.matches)
}

func (r *modelRoute) remove(unwanted func(string) bool) {
	r.communities = slices.DeleteFunc(slices.Clone(r.communities), unwanted)
}

func (r *modelRoute) add(list config.Communities) {
	for _, c := range slices.Concat(each(list.Standard, route.Community.String), each(list.Large, route.LargeCommunity.String), each(list.Extended, route.ExtCommunity.String)) {
		if !slices.Contains(r.communities, c) {
			r.communities = append(slices.Clone(r.communities), c)
		}
	}
}

func (r *modelRoute) change(set config.Set, out *outcome) {
	if set.ReplaceCommunities != nil {
		r.communities = nil
		r.add(*set.ReplaceCommunities)
	}
	r.remove(func(c string) bool { return modelPatterns(set.RemoveCommunities, c) })
	r.add(set.AddCommunities)
	if set.MED != nil || set.RemoveMED {
		r.med, out.setMED = set.MED, true
	}
	if set.LocalPref != nil {
		r.localPref = set.LocalPref
	}
	for range set.Prepend.Times {
		if !set.Prepend.Leftmost {
			r.sequence = append([]uint32{set.Prepend.ASN}, r.sequence...)
		} else if len(r.sequence) > 0 {
			r.sequence = append([]uint32{r.sequence[0]}, r.sequence...)
		}
	}
	if hop := set.NextHop[r.family()]; hop.IsValid() {
		r.hop, out.setHop = hop, true
	}
	if set.NextHopSelf && r.self.IsValid() && (r.self.Is6() || r.prefix.Addr().Is4()) {
		r.hop, out.setHop = r.self, true
	}
}

func modelChain(chain config.Chain, r modelRoute) (out outcome) {
	for _, policy := range chain {
		for _, rule := range policy.Rules {
			if !r.matches(rule.Match) {
				continue
			}
			r.change(rule.Set, &out)
			out.rule = policy.Name + "/" + rule.Name
			if rule.Action == config.Reject {
				return outcome{rule: out.rule}
			}
			if rule.Action == config.Accept {
				out.accept, out.attrs = true, r.attrs().String()
				return out
			}
		}
	}
	return outcome{rule: "end of chain"}
}

func modelDefault(peer *config.Peer, direction string, r modelRoute) outcome {
	if peer.Type.External() {
		return outcome{rule: "no " + direction + " policy (RFC 8212)"}
	}
	return outcome{accept: true, rule: "internal peer without policy", attrs: r.attrs().String()}
}

func modelExport(peer *config.Peer, r modelRoute) outcome {
	r.to = peer
	if peer.Export == nil {
		return modelDefault(peer, "export", r)
	}
	return modelChain(peer.Export, r)
}
