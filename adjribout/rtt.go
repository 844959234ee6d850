package adjribout

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/ribglass/ribglass/policy"
)

// An rttIndex finds the peers on one side of a round-trip time with one search.
type rttIndex struct {
	times []time.Duration // those of the peers, ascending, each once
	// upTo[i] are the peers that have one of the first i times, and above[i] the others that have any.
	upTo, above []peers
}

func newRTTIndex(targets []Target, width int) rttIndex {
	var measured []Slot
	for i := range targets {
		if targets[i].RTT > 0 {
			measured = append(measured, Slot(i))
		}
	}
	slices.SortFunc(measured, func(a, b Slot) int { return cmp.Compare(targets[a].RTT, targets[b].RTT) })
	x := rttIndex{upTo: []peers{make(peers, width)}}
	for _, slot := range measured {
		if n := len(x.times); n == 0 || x.times[n-1] != targets[slot].RTT {
			x.times, x.upTo = append(x.times, targets[slot].RTT), append(x.upTo, slices.Clone(x.upTo[n]))
		}
		x.upTo[len(x.times)].Add(slot)
	}
	for _, near := range x.upTo {
		far := slices.Clone(x.upTo[len(x.times)])
		far.Subtract(near)
		x.above = append(x.above, far)
	}
	return x
}

func (x *rttIndex) peers(d policy.Directive) peers {
	threshold := time.Duration(d.RTT) * time.Millisecond
	i := sort.Search(len(x.times), func(i int) bool { return x.times[i] > threshold })
	if d.Reach == policy.RTTAbove {
		return x.above[i]
	}
	return x.upTo[i]
}
