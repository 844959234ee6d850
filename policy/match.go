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

// matches compiles each key of a rule's match but "not". The selectors come
// first, so that a rule meant for other peers is dropped at little cost.
var matches = []func(*builder, *config.Match) *test{
	func(b *builder, m *config.Match) *test { return b.goesTo(m.To) },
	func(b *builder, m *config.Match) *test { return b.comesFrom(m.From) },
	func(_ *builder, m *config.Match) *test { return familyIn(m.Families) },
	func(b *builder, m *config.Match) *test { return optional(m.Prefix, b.matchPrefix) },
	func(b *builder, m *config.Match) *test { return listed(m.PrefixSets, b.matchPrefix) },
	func(b *builder, m *config.Match) *test { return listed(m.OriginAS, b.originIn) },
	func(b *builder, m *config.Match) *test { return listed(m.NeighborAS, b.neighborIn) },
	func(b *builder, m *config.Match) *test { return listed(m.PathContains, b.pathMeets) },
	func(_ *builder, m *config.Match) *test { return listed(m.PathLength, pathLengthIn) },
	func(b *builder, m *config.Match) *test { return listed(m.PathPatterns, b.pathMatches) },
	func(_ *builder, m *config.Match) *test { return listed(m.Communities, hasCommunity) },
	func(_ *builder, m *config.Match) *test { return listed(m.NextHop, nextHopIn) },
	func(_ *builder, m *config.Match) *test { return listed(m.RPKI, validityIs) },
}

func (b *builder) match(m *config.Match) *test {
	var parts []*test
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
func oneOf[T any](list []T, compile func(T) *test) *test { return anyOf(each(list, compile)...) }

// listed is oneOf for a key that may be left out.
func listed[T any](list []T, compile func(T) *test) *test {
	if list == nil {
		return always
	}
	return oneOf(list, compile)
}

func optional[T any](value *T, compile func(*T) *test) *test {
	if value == nil {
		return always
	}
	return compile(value)
}

func (b *builder) goesTo(peers *config.Selector) *test {
	if peers == nil {
		return always
	}
	b.specialised = true
	return constant(b.to != nil && peers.Covers(b.to))
}

func (b *builder) comesFrom(peers *config.Selector) *test {
	if peers == nil {
		return always
	}
	b.specialised = true
	if b.from != nil {
		return constant(peers.Covers(b.from))
	}
	id := fmt.Sprintf("from %q %d %q %q %t", sorted(each(peers.Addresses, netip.Addr.String)),
		sorted(peers.ASNs), sorted(peers.Groups), sorted(peers.Labels), peers.Local)
	return &test{id, ofAttrs, func(e *Evaluator) bool {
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

func familyIn(families route.Families) *test {
	if families == 0 || families == route.AllFamilies {
		return always
	}
	return &test{fmt.Sprintf("family %d", families), ofAttrs, func(e *Evaluator) bool { return families.Has(e.route.Prefix.Family) }}
}

// matchPrefix notes the set for the Partition, which must know all that a rule can ask of a prefix.
func (b *builder) matchPrefix(source *config.PrefixSet) *test {
	b.matchedSets = append(b.matchedSets, b.prefixSet(source))
	return b.prefixIn(source)
}

func (s *Set) prefixIn(source *config.PrefixSet) *test {
	if len(source.Entries) == 0 {
		return never
	}
	set := s.prefixSet(source)
	return &test{"prefix " + set.id, ofPrefix, func(e *Evaluator) bool { return set.contains(&e.route.Prefix) }}
}

// prefixUnder holds for a prefix that an entry covers, whatever lengths the entry allows.
func (s *Set) prefixUnder(source *config.PrefixSet) *test {
	if len(source.Entries) == 0 {
		return never
	}
	set := s.prefixSet(source)
	return &test{"prefix under " + set.id, ofPrefix, func(e *Evaluator) bool { return set.covers(&e.route.Prefix) }}
}

// asTest returns a test that is named by the content of an AS set.
func (s *Set) asTest(name string, set *config.ASSet, holds func(*Evaluator) bool) *test {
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
	return &test{name + " " + id, ofAttrs, holds}
}

// inRanges is ASSet.Contains without a call for each step.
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

func (s *Set) originIn(set *config.ASSet) *test {
	return s.asTest("origin", set, func(e *Evaluator) bool {
		origin, ok := e.parts().path.Origin()
		return ok && inRanges(set.Ranges, origin)
	})
}

func (s *Set) neighborIn(set *config.ASSet) *test {
	return s.asTest("neighbor", set, func(e *Evaluator) bool {
		neighbor := e.parts().path.Neighbor()
		return neighbor != 0 && inRanges(set.Ranges, neighbor)
	})
}

func (s *Set) pathMeets(set *config.ASSet) *test {
	return s.asTest("path", set, func(e *Evaluator) bool { return meets(e.parts().path, set.Ranges, noException) })
}

// noException equals no AS number.
const noException = -1

// meets reports whether the path has an AS in the ranges, other than except.
func meets(path route.ASPath, ranges []config.Range, except int64) bool {
	for asn := range path.All() {
		if inRanges(ranges, asn) && int64(asn) != except {
			return true
		}
	}
	return false
}

func pathLengthIn(lengths config.Range) *test {
	return &test{fmt.Sprint("path length ", lengths), ofAttrs, func(e *Evaluator) bool {
		return lengths.Contains(uint32(e.parts().path.Length()))
	}}
}

func (s *Set) pathMatches(re *regexp.Regexp) *test {
	pattern := s.pattern(re)
	return &test{fmt.Sprintf("path pattern %q", re), ofAttrs, func(e *Evaluator) bool { return pattern.match(e.pathText()) }}
}

func hasCommunity(pattern config.CommunityPattern) *test {
	t := &test{id: fmt.Sprint("community ", pattern)}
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

func nextHopIn(within netip.Prefix) *test {
	return &test{"next hop " + within.String(), ofAttrs, func(e *Evaluator) bool { return within.Contains(e.attrs.NextHop()) }}
}

// validityTestID begins the id of every test of validity.
const validityTestID = "rpki state "

func validityIs(validity route.Validity) *test {
	return &test{validityTestID + validity.String(), ofPrefix, func(e *Evaluator) bool { return e.route.Validity == validity }}
}
