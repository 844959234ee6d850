package policy

import (
	"fmt"
	"iter"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Rules yields the chain's rules in order. Chains with equal fingerprints have rules that
// behave alike at each place, whatever their names.
func (c *Chain) Rules() iter.Seq[*Rule] { return slices.Values(c.rules) }

// Place returns a rule's place among Rules, or -1 for a built-in check.
func (c *Chain) Place(r *Rule) int { return slices.Index(c.rules, r) }

// Accepts reports whether the rule's action is accept.
func (r *Rule) Accepts() bool { return r.action == config.Accept }

// Community returns the first control community of a route that gives a directive, as text.
func (c *Control) Community(a route.Attrs, d Directive) string {
	var parts attrParts
	parts.find(a)
	if text := communityOf(d, parts.standard, c.readStandard); text != "" {
		return text
	}
	if text := communityOf(d, parts.large, c.readLarge); text != "" {
		return text
	}
	return communityOf(d, parts.extended, c.readExtended)
}

func communityOf[C interface {
	comparable
	fmt.Stringer
}, L communityList[C]](d Directive, list L, read func(C) controlMeaning) string {
	for i := range list.Len() {
		if r := read(list.At(i)); r.steers && r.Directive == d {
			return list.At(i).String()
		}
	}
	return ""
}
