package rpki

import "github.com/ribglass/ribglass/internal/core/route"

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
	places = x.buckets.AppendOf(places, updates, f)
	for i, bucket := range places {
		from, to := x.buckets.Searched(bucket)
		places[i] = x.nodes[from].asn + x.nodes[(from+to)/2].asn + x.nodes[to].asn
	}
	return places
}
