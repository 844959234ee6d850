package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A Step is a rule that matched a route.
type Step struct {
	Rule    *Rule
	Changes []string // what it changed, in words, such as "med 10", or why the route passes a filter
}

// Trace is like Run, and also returns each rule that matched. The deciding rule is last.
func (e *Evaluator) Trace(c *Chain, r *Route) (Verdict, []Step) {
	var steps []Step
	before := r.Attrs
	verdict := e.run(c, r, func(rule *Rule) {
		step := Step{Rule: rule}
		if rule.remark != "" {
			step.Changes = []string{rule.remark}
		}
		if len(rule.edits) > 0 {
			step.Changes = describeChanges(before, e.attrs)
			before = slices.Clone(e.attrs)
		}
		steps = append(steps, step)
	})
	return verdict, steps
}

// shownValues are the single values that a rule can change.
var shownValues = []struct {
	key  string
	show func(route.Attrs) string
}{
	{"med", func(a route.Attrs) string { return showNumber(a.MED()) }},
	{"local-pref", func(a route.Attrs) string { return showNumber(a.LocalPref()) }},
	{"as-path", func(a route.Attrs) string { return a.ASPath().String() }},
	{"next-hop", showNextHop},
}

func describeChanges(before, after route.Attrs) (changes []string) {
	had, has := communityTexts(before), communityTexts(after)
	if removed := without(had, has); len(removed) > 0 {
		changes = append(changes, "remove-community "+strings.Join(removed, " "))
	}
	if added := without(has, had); len(added) > 0 {
		changes = append(changes, "add-community "+strings.Join(added, " "))
	}
	for _, value := range shownValues {
		if text := value.show(after); text != value.show(before) {
			changes = append(changes, value.key+" "+text)
		}
	}
	return changes
}

func showNumber(n uint32, present bool) string {
	if !present {
		return "removed"
	}
	return fmt.Sprint(n)
}

func showNextHop(a route.Attrs) string {
	if a.LinkLocal().IsValid() {
		return fmt.Sprint(a.NextHop(), a.LinkLocal())
	}
	return a.NextHop().String()
}

func communityTexts(a route.Attrs) []string {
	texts := appendTexts[route.Community](nil, a.Communities())
	texts = appendTexts[route.LargeCommunity](texts, a.LargeCommunities())
	return appendTexts[route.ExtCommunity](texts, a.ExtCommunities())
}

func appendTexts[C comparable, L communityList[C]](texts []string, list L) []string {
	for i := range list.Len() {
		texts = append(texts, fmt.Sprint(list.At(i)))
	}
	return texts
}

func without(list, unwanted []string) []string {
	unwanted = sorted(unwanted)
	return slices.DeleteFunc(slices.Clone(list), func(text string) bool {
		_, found := slices.BinarySearch(unwanted, text)
		return found
	})
}
