package policy

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"
	"regexp"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// matches compiles each key of a rule's match except "not". The selectors come first, so
// that a rule for other peers is dropped at little cost.
var matches = []func(*builder, *config.Match) *condition{
	func(b *builder, m *config.Match) *condition { return b.goesTo(m.To) },
	func(b *builder, m *config.Match) *condition { return b.comesFrom(m.From) },
	func(_ *builder, m *config.Match) *condition { return familyIn(m.Families) },
	func(b *builder, m *config.Match) *condition { return optional(m.Prefix, b.matchPrefix) },
	func(b *builder, m *config.Match) *condition { return listed(m.PrefixSets, b.matchPrefix) },
	func(b *builder, m *config.Match) *condition { return listed(m.OriginAS, b.originIn) },
	func(b *builder, m *config.Match) *condition { return listed(m.NeighborAS, b.neighborIn) },
	func(b *builder, m *config.Match) *condition { return listed(m.PathContains, b.pathContains) },
	func(_ *builder, m *config.Match) *condition { return listed(m.PathLength, pathLengthIn) },
	func(b *builder, m *config.Match) *condition { return listed(m.PathPatterns, b.pathMatches) },
	func(_ *builder, m *config.Match) *condition { return listed(m.Communities, hasCommunity) },
	func(_ *builder, m *config.Match) *condition { return listed(m.NextHop, nextHopIn) },
	func(_ *builder, m *config.Match) *condition { return listed(m.RPKI, validityIs) },
	func(_ *builder, m *config.Match) *condition { return listed(m.ASPA, aspaIs) },
}

func (b *builder) match(m *config.Match) *condition {
	var parts []*condition
	for _, compile := range matches {
		switch t := compile(b, m); t {
		case never:
			return never
		case always:
		default:
			parts = append(parts, t)
		}
	}
	for i := range m.Not {
		parts = append(parts, not(b.match(&m.Not[i])))
	}
	return allOf(parts...)
}

// oneOf holds when any member of the list does.
func oneOf[T any](list []T, compile func(T) *condition) *condition {
	return anyOf(each(list, compile)...)
}

// listed is like oneOf, but always holds if the key was left out.
func listed[T any](list []T, compile func(T) *condition) *condition {
	if list == nil {
		return always
	}
	return oneOf(list, compile)
}

func optional[T any](value *T, compile func(*T) *condition) *condition {
	if value == nil {
		return always
	}
	return compile(value)
}

func (b *builder) goesTo(peers *config.Selector) *condition {
	if peers == nil {
		return always
	}
	b.specialised = true
	return constant(b.to != nil && peers.Covers(b.to))
}

func (b *builder) comesFrom(peers *config.Selector) *condition {
	if peers == nil {
		return always
	}
	b.specialised = true
	if b.from != nil {
		return constant(peers.Covers(b.from))
	}
	id := fmt.Sprintf("from %q %d %q %q %t", sorted(each(peers.Addresses, netip.Addr.String)),
		sorted(peers.ASNs), sorted(peers.Groups), sorted(peers.Labels), peers.Local)
	return &condition{id, ofAttrs, func(e *Evaluator) bool {
		from := e.route.From
		if from == nil {
			return peers.Local
		}
		return peers.Picks(from.Address, from.ASN, from.Group, from.Labels)
	}}
}

func sorted[T uint32 | string](list []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(list)))
}

func familyIn(families route.Families) *condition {
	if families == 0 || families == route.AllFamilies {
		return always
	}
	return &condition{fmt.Sprintf("family %d", families), ofAttrs, func(e *Evaluator) bool { return families.Has(e.route.Prefix.Family) }}
}

// matchPrefix also records the set, because the Partition must know every set that a rule
// matches on.
func (b *builder) matchPrefix(source *config.PrefixSet) *condition {
	b.matchedSets = append(b.matchedSets, b.prefixSet(source))
	return b.prefixIn(source)
}

func (s *Set) prefixIn(source *config.PrefixSet) *condition {
	if len(source.Entries) == 0 {
		return never
	}
	set := s.prefixSet(source)
	return &condition{"prefix " + set.id, ofPrefix, func(e *Evaluator) bool { return set.contains(&e.route.Prefix) }}
}

// prefixUnder holds for a prefix that an entry covers, whatever lengths the entry allows.
func (s *Set) prefixUnder(source *config.PrefixSet) *condition {
	if len(source.Entries) == 0 {
		return never
	}
	set := s.prefixSet(source)
	return &condition{"prefix under " + set.id, ofPrefix, func(e *Evaluator) bool { return set.covers(&e.route.Prefix) }}
}

// asCondition returns a condition whose id includes a hash of an AS set's content.
func (s *Set) asCondition(name string, set *config.ASSet, holds func(*Evaluator) bool) *condition {
	if len(set.Ranges) == 0 {
		return never
	}
	id, ok := s.asSets[set]
	if !ok {
		content := make([]byte, 0, 8*len(set.Ranges))
		for _, r := range set.Ranges {
			content = binary.BigEndian.AppendUint64(content, uint64(r.Min)<<32|uint64(r.Max))
		}
		sum := sha256.Sum256(content)
		id = hex.EncodeToString(sum[:])
		s.asSets[set] = id
	}
	return &condition{name + " " + id, ofAttrs, holds}
}

// inRanges does the same as ASSet.Contains, without a function call for each step.
func inRanges(ranges []config.Range, asn uint32) bool {
	low, high := 0, len(ranges)
	for low < high {
		if middle := int(uint(low+high) >> 1); ranges[middle].Max < asn {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low < len(ranges) && ranges[low].Min <= asn
}

func (s *Set) originIn(set *config.ASSet) *condition {
	return s.asCondition("origin", set, func(e *Evaluator) bool {
		origin, ok := e.parts().path.Origin()
		return ok && inRanges(set.Ranges, origin)
	})
}

func (s *Set) neighborIn(set *config.ASSet) *condition {
	return s.asCondition("neighbor", set, func(e *Evaluator) bool {
		neighbor := e.parts().path.Neighbor()
		return neighbor != 0 && inRanges(set.Ranges, neighbor)
	})
}

func (s *Set) pathContains(set *config.ASSet) *condition {
	return s.asCondition("path", set, func(e *Evaluator) bool { return containsAS(e.parts().path, set.Ranges, noException) })
}

// noException equals no AS number.
const noException = -1

// containsAS reports whether the path has an AS in the ranges, other than except.
func containsAS(path route.ASPath, ranges []config.Range, except int64) bool {
	for asn := range path.All() {
		if inRanges(ranges, asn) && int64(asn) != except {
			return true
		}
	}
	return false
}

func pathLengthIn(lengths config.Range) *condition {
	return &condition{fmt.Sprint("path length ", lengths), ofAttrs, func(e *Evaluator) bool {
		return lengths.Contains(uint32(e.parts().path.Length()))
	}}
}

func (s *Set) pathMatches(re *regexp.Regexp) *condition {
	pattern := s.pattern(re)
	return &condition{fmt.Sprintf("path pattern %q", re), ofAttrs, func(e *Evaluator) bool { return pattern.Match(e.pathText()) }}
}

func hasCommunity(pattern config.CommunityPattern) *condition {
	t := &condition{id: fmt.Sprint("community ", pattern)}
	switch pattern.Kind {
	case config.StandardCommunity:
		t.holds = func(e *Evaluator) bool { return someCommunity(e.parts().standard, pattern.MatchesStandard) }
	case config.LargeCommunity:
		t.holds = func(e *Evaluator) bool { return someCommunity(e.parts().large, pattern.MatchesLarge) }
	case config.ExtendedCommunity:
		t.holds = func(e *Evaluator) bool { return someCommunity(e.parts().extended, pattern.MatchesExtended) }
	}
	return t
}

// communityList is the value of any of the three community attributes.
type communityList[C comparable] interface {
	Len() int
	At(int) C
}

func someCommunity[C comparable, L communityList[C]](list L, matches func(C) bool) bool {
	for i := range list.Len() {
		if matches(list.At(i)) {
			return true
		}
	}
	return false
}

func nextHopIn(within netip.Prefix) *condition {
	return &condition{"next hop " + within.String(), ofAttrs, func(e *Evaluator) bool { return within.Contains(e.attrs.NextHop()) }}
}

// validityIDPrefix begins the id of every condition on RPKI data.
const validityIDPrefix = "rpki state "

func validityIs(validity route.Validity) *condition {
	return &condition{validityIDPrefix + validity.String(), ofPrefix, func(e *Evaluator) bool { return e.route.Validity == validity }}
}

// aspaIs counts as a condition on the prefix. Paths that import has made equal may differ
// in their state, so export must not take one's verdict for the other's.
func aspaIs(state route.ASPAState) *condition {
	return &condition{validityIDPrefix + "aspa " + state.String(), ofPrefix, func(e *Evaluator) bool { return e.route.ASPA == state }}
}
