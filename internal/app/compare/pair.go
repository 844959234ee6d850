package compare

import (
	"bytes"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A path is one route to a prefix in a member's view, at the old server or with us.
type path struct {
	attrs   route.Attrs
	from    *member // nil if a dump does not say
	pathID  uint32  // the one that it was received with, if known
	addPath bool    // a table has it in a record of RFC 8050
}

// pairingRules pair an old path with the one that it has become. The most reliable is first.
var pairingRules = []func(old, ours path) bool{
	func(old, ours path) bool { return old.from == ours.from && old.pathID == ours.pathID },
	func(old, ours path) bool {
		return sameNextHop(old, ours) && bytes.Equal(old.attrs.ASPath(), ours.attrs.ASPath())
	},
	sameNextHop,
}

func sameNextHop(a, b path) bool { return a.attrs.NextHop() == b.attrs.NextHop() }

// pair matches the old paths to a prefix with ours, and calls differ for each that has no equal.
// One of its arguments is nil for a path that is gained or lost. pair overwrites both lists.
func (m *matcher) pair(old, ours []path, g gaps, differ func(old, ours *path)) {
	for i := len(old) - 1; i >= 0; i-- {
		if j := slices.IndexFunc(ours, func(p path) bool { return m.same(old[i].attrs, p.attrs, g) }); j >= 0 {
			old, ours = slices.Delete(old, i, i+1), slices.Delete(ours, j, j+1)
		}
	}
	if len(old) == 1 && len(ours) == 1 {
		differ(&old[0], &ours[0])
		return
	}
	for _, alike := range pairingRules {
		for i := len(old) - 1; i >= 0; i-- {
			if j := slices.IndexFunc(ours, func(p path) bool { return alike(old[i], p) }); j >= 0 {
				differ(&old[i], &ours[j])
				old, ours = slices.Delete(old, i, i+1), slices.Delete(ours, j, j+1)
			}
		}
	}
	for i := range old {
		differ(&old[i], nil)
	}
	for i := range ours {
		differ(nil, &ours[i])
	}
}

// findingOf also says what sort of change a pair is.
func findingOf(prefix route.Prefix, old, ours *path, g gaps) (Change, finding) {
	switch {
	case ours == nil:
		return Lost, finding{prefix: prefix, old: old.attrs}
	case old == nil:
		return Gained, finding{prefix: prefix, ours: ours.attrs}
	}
	return Changed, finding{prefix: prefix, old: old.attrs, ours: ours.attrs, gaps: g}
}
