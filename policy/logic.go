package policy

import (
	"cmp"
	"slices"
	"strings"
)

// A test is a compiled condition on the route in an Evaluator.
type test struct {
	id    string // equal ids mean equal behaviour
	scope scope
	holds func(*Evaluator) bool
}

// scope says what a test reads, besides the route's family and source.
type scope uint8

const (
	ofAttrs  scope = iota // the attributes alone
	ofPrefix              // the prefix and its validity alone
	ofParts               // other tests, of which some are ofPrefix
)

// The tests whose outcome is known when a chain is compiled.
var (
	always = &test{"always", ofAttrs, func(*Evaluator) bool { return true }}
	never  = &test{"never", ofAttrs, func(*Evaluator) bool { return false }}
)

func constant(outcome bool) *test {
	if outcome {
		return always
	}
	return never
}

func not(t *test) *test {
	if t == always || t == never {
		return constant(t == never)
	}
	return &test{"not(" + t.id + ")", scopeOf(t), func(e *Evaluator) bool { return !e.check(t) }}
}

func allOf(parts ...*test) *test { return combine("all", false, parts) }
func anyOf(parts ...*test) *test { return combine("any", true, parts) }

// combine returns a test that is decisive as soon as one of its parts is.
func combine(name string, decisive bool, parts []*test) *test {
	if slices.Contains(parts, constant(decisive)) {
		return constant(decisive)
	}
	parts = slices.DeleteFunc(slices.Clone(parts), func(t *test) bool { return t == constant(!decisive) })
	// Attributes go first: what they settle, RunNext need not ask again.
	slices.SortFunc(parts, func(a, b *test) int { return cmp.Or(cmp.Compare(a.scope, b.scope), cmp.Compare(a.id, b.id)) })
	parts = slices.CompactFunc(parts, func(a, b *test) bool { return a.id == b.id })
	switch len(parts) {
	case 0:
		return constant(!decisive)
	case 1:
		return parts[0]
	}
	id := name + "(" + strings.Join(each(parts, func(t *test) string { return t.id }), ", ") + ")"
	return &test{id, scopeOf(parts...), func(e *Evaluator) bool {
		for _, t := range parts {
			if e.check(t) == decisive {
				return decisive
			}
		}
		return !decisive
	}}
}

func scopeOf(parts ...*test) scope {
	if slices.ContainsFunc(parts, func(t *test) bool { return t.scope != ofAttrs }) {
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
