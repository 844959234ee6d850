package policy

import (
	"cmp"
	"slices"
	"strings"
)

// A condition is a compiled test of the route in an Evaluator.
type condition struct {
	id    string // equal ids mean equal behaviour
	scope scope
	holds func(*Evaluator) bool
}

// scope says what a condition reads, besides the route's family and source.
type scope uint8

const (
	ofAttrs  scope = iota // the attributes alone
	ofPrefix              // the prefix and its validity alone
	ofParts               // other conditions, of which some are ofPrefix
)

// The results of these conditions are known when a chain is compiled.
var (
	always = &condition{"always", ofAttrs, func(*Evaluator) bool { return true }}
	never  = &condition{"never", ofAttrs, func(*Evaluator) bool { return false }}
)

func constant(outcome bool) *condition {
	if outcome {
		return always
	}
	return never
}

func not(t *condition) *condition {
	if t == always || t == never {
		return constant(t == never)
	}
	return &condition{"not(" + t.id + ")", scopeOf(t), func(e *Evaluator) bool { return !e.check(t) }}
}

func allOf(parts ...*condition) *condition { return combine("all", false, parts) }
func anyOf(parts ...*condition) *condition { return combine("any", true, parts) }

// combine returns a condition whose result is decisive as soon as one part returns that
// value, and is the opposite otherwise.
func combine(name string, decisive bool, parts []*condition) *condition {
	if slices.Contains(parts, constant(decisive)) {
		return constant(decisive)
	}
	parts = slices.DeleteFunc(slices.Clone(parts), func(t *condition) bool { return t == constant(!decisive) })
	// Conditions on attributes go first. If they decide, RunNext has nothing to repeat.
	slices.SortFunc(parts, func(a, b *condition) int { return cmp.Or(cmp.Compare(a.scope, b.scope), cmp.Compare(a.id, b.id)) })
	parts = slices.CompactFunc(parts, func(a, b *condition) bool { return a.id == b.id })
	switch len(parts) {
	case 0:
		return constant(!decisive)
	case 1:
		return parts[0]
	}
	id := name + "(" + strings.Join(each(parts, func(t *condition) string { return t.id }), ", ") + ")"
	return &condition{id, scopeOf(parts...), func(e *Evaluator) bool {
		for _, t := range parts {
			if e.check(t) == decisive {
				return decisive
			}
		}
		return !decisive
	}}
}

func scopeOf(parts ...*condition) scope {
	if slices.ContainsFunc(parts, func(t *condition) bool { return t.scope != ofAttrs }) {
		return ofParts
	}
	return ofAttrs
}

func each[From, To any](list []From, convert func(From) To) []To {
	out := make([]To, len(list))
	for i, item := range list {
		out[i] = convert(item)
	}
	return out
}
