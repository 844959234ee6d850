package policy

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// An edit is one compiled change to the route in an Evaluator's editor.
type edit struct {
	id    string // equal ids mean equal behaviour
	apply func(*Evaluator)
}

// edits compiles each key of a rule's set, in the order in which they apply.
// A key that is left out yields the zero edit.
var edits = []func(*config.Set) edit{
	replaceCommunities, removeCommunities, addCommunities, setMED, setLocalPref, prepend, setNextHop,
}

func compileEdits(set *config.Set) (list []edit) {
	for _, compile := range edits {
		if change := compile(set); change.apply != nil {
			list = append(list, change)
		}
	}
	return list
}

func replaceCommunities(set *config.Set) edit {
	with := set.ReplaceCommunities
	if with == nil {
		return edit{}
	}
	return edit{fmt.Sprint("replace ", *with), func(e *Evaluator) {
		e.editor.Remove(route.AttrCommunities)
		e.editor.Remove(route.AttrLargeCommunities)
		e.editor.Remove(route.AttrExtCommunities)
		add(&e.editor, with)
	}}
}

func removeCommunities(set *config.Set) edit {
	patterns := set.RemoveCommunities
	if len(patterns) == 0 {
		return edit{}
	}
	names := each(patterns, func(p config.CommunityPattern) string { return fmt.Sprint(p) })
	return edit{fmt.Sprint("remove ", sorted(names)), patternFilter(patterns).remove}
}

func patternFilter(patterns []config.CommunityPattern) communityFilter {
	return communityFilter{
		standard: anyPattern(patterns, config.StandardCommunity, (*config.CommunityPattern).MatchesStandard),
		large:    anyPattern(patterns, config.LargeCommunity, (*config.CommunityPattern).MatchesLarge),
		extended: anyPattern(patterns, config.ExtendedCommunity, (*config.CommunityPattern).MatchesExtended),
	}
}

// anyPattern returns nil when no pattern is of the kind.
func anyPattern[C any](patterns []config.CommunityPattern, kind config.CommunityKind, matches func(*config.CommunityPattern, C) bool) func(C) bool {
	patterns = slices.DeleteFunc(slices.Clone(patterns), func(p config.CommunityPattern) bool { return p.Kind != kind })
	if len(patterns) == 0 {
		return nil
	}
	return func(c C) bool {
		for i := range patterns {
			if matches(&patterns[i], c) {
				return true
			}
		}
		return false
	}
}

// A communityFilter picks communities. A nil field picks none of its kind.
type communityFilter struct {
	standard func(route.Community) bool
	large    func(route.LargeCommunity) bool
	extended func(route.ExtCommunity) bool
}

func (f communityFilter) remove(e *Evaluator) {
	if f.standard != nil {
		e.editor.RemoveCommunities(f.standard)
	}
	if f.large != nil {
		e.editor.RemoveLargeCommunities(f.large)
	}
	if f.extended != nil {
		e.editor.RemoveExtCommunities(f.extended)
	}
}

// present holds for a route with a community that f picks. No field of f may be nil.
func (f communityFilter) present(id string) *condition {
	return &condition{id, ofAttrs, func(e *Evaluator) bool {
		p := e.parts()
		return someCommunity(p.standard, f.standard) || someCommunity(p.large, f.large) || someCommunity(p.extended, f.extended)
	}}
}

// removalRule removes what f picks, and edits no route that has none of it.
func (f communityFilter) removalRule(name, id string) *Rule {
	return newRule(name, f.present(id), []edit{{"remove " + id, f.remove}}, config.Continue, 0)
}

func addCommunities(set *config.Set) edit {
	list := &set.AddCommunities
	if len(list.Standard)+len(list.Large)+len(list.Extended) == 0 {
		return edit{}
	}
	return edit{fmt.Sprint("add ", *list), func(e *Evaluator) { add(&e.editor, list) }}
}

func add(editor *route.Editor, list *config.Communities) {
	for _, c := range list.Standard {
		editor.AddCommunity(c)
	}
	for _, c := range list.Large {
		editor.AddLargeCommunity(c)
	}
	for _, c := range list.Extended {
		editor.AddExtCommunity(c)
	}
}

func setMED(set *config.Set) edit {
	switch {
	case set.RemoveMED:
		return edit{"remove med", func(e *Evaluator) {
			e.editor.Remove(route.AttrMED)
			e.verdict.SetMED = true
		}}
	case set.MED != nil:
		med := *set.MED
		return edit{fmt.Sprint("med ", med), func(e *Evaluator) {
			e.editor.SetMED(med)
			e.verdict.SetMED = true
		}}
	}
	return edit{}
}

func setLocalPref(set *config.Set) edit {
	if set.LocalPref == nil {
		return edit{}
	}
	preference := *set.LocalPref
	return edit{fmt.Sprint("local-pref ", preference), func(e *Evaluator) { e.editor.SetLocalPref(preference) }}
}

func prepend(set *config.Set) edit {
	p := set.Prepend
	if p.Times == 0 {
		return edit{}
	}
	return edit{fmt.Sprint("prepend ", p), func(e *Evaluator) {
		asn := p.ASN
		if p.Leftmost {
			asn = e.editor.Attrs().ASPath().Neighbor()
		}
		if asn != 0 {
			e.editor.Prepend(asn, p.Times)
		}
	}}
}

func setNextHop(set *config.Set) edit {
	hops, self := set.NextHop, set.NextHopSelf
	if !self && hops == [route.NumFamilies]netip.Addr{} {
		return edit{}
	}
	return edit{fmt.Sprint("next-hop ", hops, self), func(e *Evaluator) {
		family := e.route.Prefix.Family
		hop := hops[family]
		if self {
			hop = e.route.Self
		}
		// An IPv4 route may have an IPv6 next hop (RFC 8950), but not the reverse.
		if hop.BitLen() >= family.MaxBits() {
			e.editor.SetNextHop(hop, netip.Addr{})
			e.verdict.SetNextHop = true
		}
	}}
}
