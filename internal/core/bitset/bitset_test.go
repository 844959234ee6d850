package bitset

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSetAgreesWithAMap(t *testing.T) {
	const width = 4
	random := rand.New(rand.NewPCG(1, 2))
	some := func() (Set[uint16], map[uint16]bool) {
		var s Set[uint16]
		model := map[uint16]bool{}
		for range random.IntN(200) {
			m := uint16(random.IntN(64 * width))
			if random.IntN(3) == 0 {
				s.Remove(m)
				delete(model, m)
			} else {
				s.Insert(m)
				model[m] = true
			}
		}
		if s.Hash() != s.Resized(width).Hash() {
			t.Error("the hash depends on the width")
		}
		return s.Resized(width), model
	}
	for range 500 {
		a, inA := some()
		b, inB := some()
		check := func(name string, got Set[uint16], holds func(uint16) bool) {
			var want []uint16
			for m := range uint16(64*width + 1) {
				if got.Has(m) != holds(m) {
					t.Fatalf("%s: Has(%d) is %v", name, m, got.Has(m))
				}
				if holds(m) {
					want = append(want, m)
				}
			}
			if !slices.Equal(slices.Collect(got.All()), want) || got.Len() != len(want) || got.Empty() != (want == nil) {
				t.Fatalf("%s: got %v, want %v", name, slices.Collect(got.All()), want)
			}
		}
		union, rest, both := slices.Clone(a), slices.Clone(a), make(Set[uint16], width)
		union.Union(b)
		if rest.Subtract(b) == rest.Empty() || both.Intersect(a, b) == both.Empty() {
			t.Fatal("an operation misreports whether members are left")
		}
		check("union", union, func(m uint16) bool { return inA[m] || inB[m] })
		check("difference", rest, func(m uint16) bool { return inA[m] && !inB[m] })
		check("intersection", both, func(m uint16) bool { return inA[m] && inB[m] })

		first := uint16(random.IntN(64 * width))
		want := slices.DeleteFunc(slices.Sorted(maps.Keys(inA)), func(m uint16) bool { return m < first })
		if got := slices.Collect(a.From(first)); !slices.Equal(got, want) {
			t.Fatalf("From(%d): got %v, want %v", first, got, want)
		}
	}
}
