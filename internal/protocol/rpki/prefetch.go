package rpki

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Prefetch reads ahead for routes that are about to be validated, so that their cache misses
// overlap. It returns scratch, for the next call.
func (t *Table) Prefetch(updates []route.Update, scratch []uint32) []uint32 {
	for f := range route.AllFamilies.All() {
		if t != nil && len(t.families[f].nodes) > 0 {
			scratch = t.families[f].prefetch(updates, f, scratch[:0])
		}
	}
	return scratch
}

func (x *index) prefetch(updates []route.Update, f route.Family, places []uint32) []uint32 {
	for i := range updates {
		if u := &updates[i]; u.Kind == route.Announce && u.Family == f {
			for j := range u.Routes {
				places = append(places, x.bucketOf(keyOf(u.Routes[j].Prefix).hi))
			}
		}
	}
	places = slices.Compact(places)
	last := uint32(len(x.nodes) - 1)
	for i, bucket := range places {
		from, to := max(x.starts[bucket], 1)-1, min(x.starts[bucket+1], last)
		places[i] = x.nodes[from].asn + x.nodes[(from+to)/2].asn + x.nodes[to].asn
	}
	return places
}
