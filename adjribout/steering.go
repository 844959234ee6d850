package adjribout

import (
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
	// "Not to this peer" beats "to this peer", which beats "to nobody".
	x.eachNamed(policy.Deny, true, s.denied.Union)
	x.eachNamed(policy.Allow, false, func(p peers) { s.denied.Subtract(p) })
	x.eachNamed(policy.Deny, false, s.denied.Union)

	for _, d := range x.directives {
		s.alters = s.alters || d.Action != policy.Deny && d.Action != policy.Allow
	}
	if s.alters {
		x.steerAlterations(s)
	}
}

func (x *exporter) steerAlterations(s *steering) {
	s.noExport.Reset(x.width)
	s.noAdvertise.Reset(x.width)
	for times := range s.prepend {
		s.prepend[times].Reset(x.width)
	}
	s.prepend[0].Union(x.groups.everyone)
	// The form for one peer beats that for all, and then more prepends beat fewer.
	for _, general := range [...]bool{true, false} {
		x.eachNamed(policy.AddNoExport, general, s.noExport.Union)
		x.eachNamed(policy.AddNoAdvertise, general, s.noAdvertise.Union)
		for i, action := range [maxPrepends]policy.Action{policy.Prepend1, policy.Prepend2, policy.Prepend3} {
			x.eachNamed(action, general, func(p peers) {
				for _, others := range s.prepend {
					others.Subtract(p)
				}
				s.prepend[i+1].Union(p)
			})
		}
	}
}

// eachNamed calls f with the peers of each directive for an action, either in the
// form for all or in that for one AS.
func (x *exporter) eachNamed(action policy.Action, general bool, f func(peers)) {
	for _, d := range x.directives {
		switch {
		case d.Action != action || general != (d.ASN == 0):
		case general:
			f(x.groups.everyone)
		case x.groups.byASN[d.ASN] != nil:
			f(x.groups.byASN[d.ASN])
		}
	}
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

func (a alteration) apply(e *route.Editor) {
	if leftmost := e.Attrs().ASPath().Neighbor(); a >= onePrepend && leftmost != 0 {
		e.Prepend(leftmost, int(a/onePrepend))
	}
	if a&withNoExport != 0 {
		e.AddCommunity(route.CommunityNoExport)
	}
	if a&withNoAdvertise != 0 {
		e.AddCommunity(route.CommunityNoAdvertise)
	}
}
