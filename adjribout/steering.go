package adjribout

import (
	"cmp"
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

const maxPrepends = 3

// steering is a route's control communities, as sets of peers.
type steering struct {
	present bool
	denied  peers

	alters                bool                   // the sets below have a meaning
	prepend               [maxPrepends + 1]peers // by times; they divide the peers
	noExport, noAdvertise peers
}

func (x *exporter) steer(s *steering, attrs rib.AttrID) {
	s.present, s.alters = false, false
	if !x.groups.control || !x.rib.Attrs.Summary(attrs).Flags.Has(route.HasCommunities) {
		return
	}
	x.directives = x.settings.Control.Read(x.rib.Attrs.Bytes(attrs), x.directives[:0])
	x.rib.AddWork(x.rib.Attrs.Bytes(attrs).Work() + 2*len(x.directives))
	if len(x.directives) == 0 {
		return
	}
	s.present = true
	s.denied.Reset(x.width)
	// Each directive overrides those before it.
	x.sortDirectives()
	for _, d := range x.directives {
		switch named := x.groups.named(d); {
		case named == nil:
		case d.Action == policy.Deny:
			s.denied.Union(named)
		case d.Action == policy.Allow:
			s.denied.Subtract(named)
		default:
			x.alter(s, d.Action, named)
		}
	}
}

func (x *exporter) alter(s *steering, action policy.Action, named peers) {
	if !s.alters {
		s.alters = true
		s.noExport.Reset(x.width)
		s.noAdvertise.Reset(x.width)
		for times := range s.prepend {
			s.prepend[times].Reset(x.width)
		}
		s.prepend[0].Union(x.groups.everyone)
	}
	switch action {
	case policy.AddNoExport:
		s.noExport.Union(named)
	case policy.AddNoAdvertise:
		s.noAdvertise.Union(named)
	default:
		for _, others := range s.prepend {
			others.Subtract(named)
		}
		s.prepend[prependsOf(action)].Union(named)
	}
}

// prependsOf returns 0 for an action of another kind.
func prependsOf(action policy.Action) int {
	if action < policy.Prepend1 || action > policy.Prepend3 {
		return 0
	}
	return 1 + int(action-policy.Prepend1)
}

func (x *exporter) sortDirectives() {
	if len(x.directives) > 1 {
		fewest := x.settings.Control.FewestPrepends()
		slices.SortFunc(x.directives, func(a, b policy.Directive) int { return cmp.Compare(precedence(a, fewest), precedence(b, fewest)) })
	}
}

// precedence is higher for the directive that wins where two disagree. One for an AS beats
// one for round-trip times, which beats one for all. Between equals, Deny beats Allow.
func precedence(d policy.Directive, fewestPrepends bool) uint64 {
	const (
		forAll uint64 = iota << 40
		forRTT
		forRTTAbove // prepends alone tell the two sides apart
		forAS
	)
	times := uint64(prependsOf(d.Action))
	var tie uint64
	switch {
	case d.Action == policy.Deny:
		tie = 1
	case times > 0 && fewestPrepends:
		tie = maxPrepends - times
	case times > 0:
		tie = times
	}
	// Of two prepends on one side, that with the threshold which picks fewer peers wins.
	switch {
	case d.Reach == policy.ByAS && d.ASN == 0:
		return forAll | tie
	case d.Reach == policy.ByAS:
		return forAS | tie
	case times == 0:
		return forRTT | tie
	case d.Reach == policy.RTTAbove:
		return forRTTAbove | uint64(d.RTT)<<8 | tie
	}
	return forRTT | uint64(^d.RTT)<<8 | tie
}

// named returns the peers that a directive is about, or nil for an AS that has none.
func (g *groups) named(d policy.Directive) peers {
	switch {
	case d.Reach != policy.ByAS:
		return g.byRTT.peers(d)
	case d.ASN == 0:
		return g.everyone
	}
	return g.byASN[d.ASN]
}

// An alteration is one combination of prepends and added communities.
type alteration uint8

const (
	withNoExport alteration = 1 << iota
	withNoAdvertise
	onePrepend
	numAlterations = (maxPrepends + 1) * onePrepend
)

// altered sets into to those of among who get an alteration, and reports whether any do.
func (s *steering) altered(a alteration, among, into peers) bool {
	keep := func(p peers, wanted bool) bool {
		if wanted {
			return into.Intersect(into, p)
		}
		return into.Subtract(p)
	}
	return into.Intersect(among, s.prepend[a/onePrepend]) &&
		keep(s.noExport, a&withNoExport != 0) && keep(s.noAdvertise, a&withNoAdvertise != 0)
}

// memberAS returns the AS that a prepend repeats, which is not one that we put in front of it.
func (x *exporter) memberAS(p *exportResult) uint32 {
	path := x.rib.Attrs.Bytes(p.attrs).ASPath()
	if asn := x.originOf(p.path.Source).ASN; p.path.Source.Kind == rib.External && path.Contains(asn) {
		return asn
	}
	return path.Neighbor()
}

func (a alteration) apply(e *route.Editor, memberAS uint32) {
	if times := int(a / onePrepend); times > 0 && !e.RepeatAS(memberAS, times) {
		// The route began in our own AS.
		e.RepeatAS(e.Attrs().ASPath().Neighbor(), times)
	}
	if a&withNoExport != 0 {
		e.AddCommunity(route.CommunityNoExport)
	}
	if a&withNoAdvertise != 0 {
		e.AddCommunity(route.CommunityNoAdvertise)
	}
}
