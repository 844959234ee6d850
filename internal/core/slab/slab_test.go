package slab

import (
	"math/rand/v2"
	"testing"
)

func TestIndexedSlabAgreesWithAMap(t *testing.T) {
	var (
		records Slab[uint32]
		index   Index
		model   = map[uint32]uint32{}
		random  = rand.New(rand.NewPCG(1, 2))
	)
	// Pairs of keys collide on purpose.
	hash := func(key uint32) uint32 { return key / 2 * 2654435761 }
	toggle := func(key uint32) {
		id := index.Find(hash(key), func(id uint32) bool { return *records.At(id) == key })
		if id != model[key] {
			t.Fatalf("key %d has id %d, want %d", key, id, model[key])
		}
		if id != 0 {
			index.Delete(hash(key), id)
			records.Free(id)
			delete(model, key)
			return
		}
		id, record := records.New()
		*record, model[key] = key, id
		index.Insert(hash(key), id)
	}
	for range 200_000 {
		toggle(random.Uint32N(30_000))
	}
	if records.Len() != len(model) {
		t.Fatalf("%d records, want %d", records.Len(), len(model))
	}
	for key := range model {
		toggle(key)
	}
	if len(records.chunks) != 1 || len(index.slots) > 16*smallestIndex {
		t.Errorf("empty, yet holding %d chunks and %d slots", len(records.chunks), len(index.slots))
	}
}
