package rib

import "github.com/ribglass/ribglass/internal/core/route"

// A prefetcher is a Validator or an Importer that can read ahead in its own data. It returns
// scratch, which it may have grown.
type prefetcher interface {
	Prefetch(updates []route.Update, scratch []uint32) []uint32
}

// PrefetchImport reads ahead in what a source's routes are checked against.
func (t *Table) PrefetchImport(src *Source, updates []route.Update) {
	if v, can := t.validator.(prefetcher); can {
		t.ahead = v.Prefetch(updates, t.ahead)
	}
	if i, can := src.Importer.(prefetcher); can {
		t.ahead = i.Prefetch(updates, t.ahead)
	}
}

// Prefetch reads ahead for updates that are about to be applied, and changes nothing.
// Taken a route at a time, a large table is a chain of cache misses; here each loop
// takes one step for all of them, so the misses overlap.
func (t *Table) Prefetch(updates []route.Update) {
	ahead := t.ahead[:0]
	for i := range updates {
		for j := range updates[i].Routes {
			ahead = append(ahead, t.hash(&updates[i].Routes[j].Prefix))
		}
	}
	routes := len(ahead)
	for i := range updates {
		ahead = append(ahead, t.Attrs.hash(updates[i].Attrs))
	}
	for i, hash := range ahead[:routes] {
		ahead[i] = t.index.Likely(hash)
	}
	for i, hash := range ahead[routes:] {
		ahead[routes+i] = t.Attrs.index.Likely(hash)
	}
	t.ahead = ahead

	// The paths that the routes will be compared with.
	ids := distinct(ahead[:routes])
	for i, id := range ids {
		ids[i] = uint32(t.prefixes.At(id).first)
	}
	ids = distinct(ids)
	for i, id := range ids {
		ids[i] = t.nodes.At(id).shared
	}
	ids = distinct(ids)
	for i, id := range ids {
		ids[i] = uint32(t.paths.At(id).Post)
	}
	ids = distinct(ids)
	for i, id := range ids {
		ids[i] = t.Attrs.records.At(id).place
	}
	t.prefetchASPAs(updates) // last, when the attributes are in the cache
}

// distinct drops the ids that are 0 or repeat the one before.
func distinct(ids []uint32) []uint32 {
	var last uint32
	kept := ids[:0]
	for _, id := range ids {
		if id != 0 && id != last {
			kept, last = append(kept, id), id
		}
	}
	return kept
}
