package compare

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/route"
)

const notReceived = "the route is not in the received dump"

// whyRejected names what keeps a received route out of adj-in-post.
func (c *comparison) whyRejected(r *recordedRoute) string {
	if why := cmp.Or(r.refusal, r.member.down); why != "" {
		return why
	}
	return c.replay.Import(r.member.address, r.NLRI).Rule
}

// acceptedRule names our rule for a difference in adj-in-post.
func (c *comparison) acceptedRule(prefix route.Prefix, received []recordedRoute, old, ours *path) string {
	if ours != nil {
		return rulesOf(c.replay.Import(ours.from.address, route.NLRI{Prefix: prefix, PathID: ours.pathID}), old != nil)
	}
	if r := originOf(old, received, nil); r != nil && c.acceptedAttrs(r) == nil {
		return c.whyRejected(r)
	}
	return notReceived
}

// sentRule names our rule for a difference in a member's adj-out-post, and the member whose route it is.
func (c *comparison) sentRule(to *member, prefix route.Prefix, old, ours *path) (rule string, from *member) {
	if to.down != "" {
		return to.down, old.from
	}
	if old != nil {
		r := originOf(old, c.received.paths(prefix), to)
		switch {
		case r == nil && ours == nil:
			return notReceived, old.from
		case r == nil:
		case c.acceptedAttrs(r) == nil:
			return "import: " + c.whyRejected(r), r.member
		default:
			if v := c.replay.Export(r.member.address, r.NLRI, to.address); !v.Accepted {
				return "export: " + v.Rule, r.member
			} else if ours == nil {
				return "the route is sent once, and the dump has it more often", r.member
			}
		}
	}
	nlri := route.NLRI{Prefix: prefix, PathID: ours.pathID}
	in, out := c.replay.Import(ours.from.address, nlri), c.replay.Export(ours.from.address, nlri, to.address)
	return "import: " + rulesOf(in, old != nil) + "; export: " + rulesOf(out, old != nil), ours.from
}

// rulesOf names the rule that accepted a route, after those that edited it if edits is set.
func rulesOf(v engine.Verdict, edits bool) string {
	var rules []string
	for _, step := range v.Steps {
		if edits && len(step.Changes) > 0 && step.Rule != v.Rule {
			rules = append(rules, step.Rule)
		}
	}
	return strings.Join(append(rules, v.Rule), ", ")
}

// originOf returns the received route that an old path was most likely made from, or nil. Most
// dumps of sent routes do not say, and filters may have changed the next hop or the path.
func originOf(old *path, received []recordedRoute, to *member) *recordedRoute {
	var (
		best      *recordedRoute
		bestScore []int
	)
	for i := range received {
		r := &received[i]
		sameHop, samePath := r.attrs.NextHop() == old.attrs.NextHop(), isPrepended(old.attrs.ASPath(), r.attrs.ASPath())
		if old.from != nil && old.from != r.member || old.from == nil && !sameHop && !samePath {
			continue
		}
		score := []int{
			oneIf(r.member != to), oneIf(old.from != nil && old.pathID == r.PathID), oneIf(sameHop), oneIf(samePath),
			oneIf(bytes.Equal(r.attrs.ASPath(), old.attrs.ASPath())),
		}
		if slices.Compare(score, bestScore) > 0 {
			best, bestScore = r, score
		}
	}
	return best
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// isPrepended reports whether a path is another with nothing, or some AS numbers, in front.
func isPrepended(path, original route.ASPath) bool {
	long, short := slices.Collect(path.All()), slices.Collect(original.All())
	return len(short) > 0 && len(long) >= len(short) && slices.Equal(long[len(long)-len(short):], short)
}
