package adjribout

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	sampleSize = 5
	// talliedSets bounds the sets of peers that a tally counts for as a whole.
	talliedSets = 4096
)

// A Sample counts routes, and keeps their lowest few prefixes in order.
type Sample struct {
	Count    uint64
	Prefixes []route.Prefix
}

// Add counts one route.
func (s *Sample) Add(prefix route.Prefix) {
	s.Count++
	s.keep(prefix)
}

// keep reports whether a higher prefix could still be among the few.
func (s *Sample) keep(prefix route.Prefix) bool {
	if len(s.Prefixes) == sampleSize && prefix.Compare(s.Prefixes[sampleSize-1]) >= 0 {
		return false
	}
	if at, found := slices.BinarySearchFunc(s.Prefixes, prefix, route.Prefix.Compare); !found {
		s.Prefixes = slices.Insert(s.Prefixes[:min(len(s.Prefixes), sampleSize-1)], at, prefix)
	}
	return true
}

// A tally is a sample for each peer. A route is counted once for its set of peers,
// and the sets are shared out at the end.
type tally struct {
	bySet  map[uint32]*setSample
	bySlot []Sample
}

type setSample struct {
	to peers
	Sample
}

func (t *tally) add(to peers, prefix route.Prefix) {
	place := to.Hash() % talliedSets
	s := t.bySet[place]
	if s == nil {
		if t.bySet == nil {
			t.bySet = map[uint32]*setSample{}
		}
		s = new(setSample)
		t.bySet[place] = s
	}
	if !slices.Equal(s.to, to) {
		t.distribute(s)
		s.to, s.Sample = append(s.to[:0], to...), Sample{Prefixes: s.Prefixes[:0]}
	}
	s.Add(prefix)
}

func (t *tally) distribute(s *setSample) {
	for slot := range s.to.All() {
		for len(t.bySlot) <= int(slot) {
			t.bySlot = append(t.bySlot, Sample{})
		}
		own := &t.bySlot[slot]
		own.Count += s.Count
		for _, prefix := range s.Prefixes {
			if !own.keep(prefix) {
				break
			}
		}
	}
}

func (t *tally) of(slot Slot) Sample {
	for _, s := range t.bySet {
		t.distribute(s)
	}
	t.bySet = nil
	if int(slot) >= len(t.bySlot) {
		return Sample{}
	}
	return t.bySlot[slot]
}
