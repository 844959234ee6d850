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

func (t *Table) steer(s *steering, attrs rib.AttrID) {
	s.present, s.alters = false, false
	if !t.groups.control || !t.rib.Attrs.Summary(attrs).Flags.Has(route.HasCommunities) {
		return
	}
	t.directives = t.settings.Control.Read(t.rib.Attrs.Bytes(attrs), t.directives[:0])
	t.rib.AddWork(t.rib.Attrs.Bytes(attrs).Work() + 2*len(t.directives))
	if len(t.directives) == 0 {
		return
	}
	s.present = true
	s.denied.reset(t.sets.width)
	// "Not to this peer" beats "to this peer", which beats "to nobody".
	t.eachNamed(policy.Deny, true, s.denied.union)
	t.eachNamed(policy.Allow, false, func(p peers) { s.denied.subtract(p) })
	t.eachNamed(policy.Deny, false, s.denied.union)

	for _, d := range t.directives {
		s.alters = s.alters || d.Action != policy.Deny && d.Action != policy.Allow
	}
	if s.alters {
		t.steerAlterations(s)
	}
}

func (t *Table) steerAlterations(s *steering) {
	s.noExport.reset(t.sets.width)
	s.noAdvertise.reset(t.sets.width)
	for times := range s.prepend {
		s.prepend[times].reset(t.sets.width)
	}
	s.prepend[0].union(t.groups.everyone)
	// The form for one peer beats that for all, and then more prepends beat fewer.
	for _, general := range [...]bool{true, false} {
		t.eachNamed(policy.AddNoExport, general, s.noExport.union)
		t.eachNamed(policy.AddNoAdvertise, general, s.noAdvertise.union)
		for i, action := range [maxPrepends]policy.Action{policy.Prepend1, policy.Prepend2, policy.Prepend3} {
			t.eachNamed(action, general, func(p peers) {
				for _, others := range s.prepend {
					others.subtract(p)
				}
				s.prepend[i+1].union(p)
			})
		}
	}
}

// eachNamed calls f with the peers of each directive for an action, either in the
// form for all or in that for one AS.
func (t *Table) eachNamed(action policy.Action, general bool, f func(peers)) {
	for _, d := range t.directives {
		switch {
		case d.Action != action || general != (d.ASN == 0):
		case general:
			f(t.groups.everyone)
		case t.groups.byASN[d.ASN] != nil:
			f(t.groups.byASN[d.ASN])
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
			return into.intersect(into, p)
		}
		return into.subtract(p)
	}
	return into.intersect(among, s.prepend[a/onePrepend]) &&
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
