package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A communitySet holds communities of the three kinds, each in order.
type communitySet config.Communities

func compareLarge(a, b route.LargeCommunity) int {
	return cmp.Or(cmp.Compare(a.Global, b.Global), cmp.Compare(a.Local1, b.Local1), cmp.Compare(a.Local2, b.Local2))
}

func (s *communitySet) add(more config.Communities) {
	s.Standard = insertSorted(s.Standard, more.Standard, cmp.Compare)
	s.Large = insertSorted(s.Large, more.Large, compareLarge)
	s.Extended = insertSorted(s.Extended, more.Extended, cmp.Compare)
}

func insertSorted[C any](list, more []C, compare func(a, b C) int) []C {
	for _, c := range more {
		if i, found := slices.BinarySearchFunc(list, c, compare); !found {
			list = slices.Insert(list, i, c)
		}
	}
	return list
}

func (s *communitySet) empty() bool { return len(s.Standard)+len(s.Large)+len(s.Extended) == 0 }

func (s *communitySet) hasStandard(c route.Community) bool {
	return len(s.Standard) > 0 && found(slices.BinarySearch(s.Standard, c))
}

func (s *communitySet) hasLarge(c route.LargeCommunity) bool {
	return len(s.Large) > 0 && found(slices.BinarySearchFunc(s.Large, c, compareLarge))
}

func (s *communitySet) hasExtended(c route.ExtCommunity) bool {
	return len(s.Extended) > 0 && found(slices.BinarySearch(s.Extended, c))
}

func found(_ int, is bool) bool { return is }

// RemoveInternalTags removes the tags that are not sent to another AS.
func (c *Control) RemoveInternalTags(e *route.Editor) {
	if tags := &c.internalTags; !tags.empty() {
		e.RemoveCommunities(tags.hasStandard)
		e.RemoveLargeCommunities(tags.hasLarge)
		e.RemoveExtCommunities(tags.hasExtended)
	}
}

// DescribeTag is Describe for the tags alone.
func (c *Control) DescribeTag(community string) string {
	standard, standardErr := route.ParseCommunity(community)
	large, largeErr := route.ParseLargeCommunity(community)
	extended, extendedErr := route.ParseExtCommunity(community)
	var words []string
	for i := range c.settings.Tags {
		tag := &c.settings.Tags[i]
		if standardErr == nil && slices.Contains(tag.Communities.Standard, standard) ||
			largeErr == nil && slices.Contains(tag.Communities.Large, large) ||
			extendedErr == nil && slices.Contains(tag.Communities.Extended, extended) {
			words = append(words, tag.Meaning())
		}
	}
	return strings.Join(words, ", or ")
}

// forgedTagsRule removes the tags that a route came with. It is nil if there are none.
func (c *Control) forgedTagsRule() *Rule {
	reserved := c.settings.Reserved
	if c.tags.empty() && len(reserved) == 0 {
		return nil
	}
	patterns := patternFilter(reserved)
	return communityFilter{
		standard: either(c.tags.hasStandard, patterns.standard),
		large:    either(c.tags.hasLarge, patterns.large),
		extended: either(c.tags.hasExtended, patterns.extended),
	}.removalRule("filters/remove-tags", fmt.Sprintf("tags %d %d", c.tags, reserved))
}

// either takes nil for b.
func either[C any](a, b func(C) bool) func(C) bool {
	if b == nil {
		return a
	}
	return func(c C) bool { return a(c) || b(c) }
}

// tagRules add the tags to the routes that have passed the filters.
func (m *member) tagRules() (rules []*Rule) {
	for i := range m.cfg.Control.Tags {
		tag := &m.cfg.Control.Tags[i]
		when := constant(slices.Contains(m.peer.Tags, tag.Name))
		if m.peer.Filters != nil {
			when = anyOf(when, m.result(tag.Name))
		}
		if when != never {
			rules = append(rules, newRule("tags/"+tag.Name, when, compileEdits(&config.Set{AddCommunities: tag.Communities}), config.Continue, 0))
		}
	}
	return rules
}

// result holds for the routes that a built-in tag describes. It does not matter whether a
// filter would act on that result.
func (m *member) result(tag string) *condition {
	irr, r := &m.peer.IRR, &m.registered
	skipsRPKI := enabledIf(m.BlackholeSkipsRPKI, m.blackhole)
	validated := func(v route.Validity) *condition { return allOf(not(skipsRPKI), validityIs(v)) }
	switch tag {
	case config.TagOriginRegistered:
		return r.origin
	case config.TagOriginUnregistered:
		return enabledIf(irr.OriginSets != nil, not(r.origin))
	case config.TagPrefixRegistered:
		return r.prefix
	case config.TagPrefixUnregistered:
		return enabledIf(irr.PrefixSets != nil, not(r.prefix))
	case config.TagPrefixNotChecked:
		return enabledIf(irr.PrefixSets == nil, not(r.prefix))
	case config.TagByROA:
		return r.byROA
	case config.TagByARIN:
		return r.byARIN
	case config.TagByRegistroBR:
		return r.byRegistroBR
	case config.TagByWhiteList:
		return allOf(r.whiteListed, not(r.byRouteObject()))
	case config.TagRPKIValid:
		return validated(route.Valid)
	case config.TagRPKINotFound:
		return validated(route.NotFound)
	case config.TagRPKIInvalid:
		return validated(route.Invalid)
	case config.TagRPKINotChecked:
		return anyOf(skipsRPKI, validityIs(route.Unchecked))
	}
	return never
}
