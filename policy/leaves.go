package policy

import (
	"math/bits"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// leaves searches one family's entries where the configuration keeps them, so that a large
// set takes almost no memory of its own. It finds only a leaf: an entry that has no other
// within it. A leaf that covers a prefix is the last entry at or before that prefix.
type leaves struct {
	entries []config.PrefixEntry
	buckets route.Buckets
}

// splitLeaves indexes sorted entries, and returns those that are no leaves.
func splitLeaves(entries []config.PrefixEntry) (l leaves, enclosing []config.PrefixEntry) {
	if len(entries) == 0 {
		return l, nil
	}
	l.entries = entries
	l.buckets = route.NewBuckets(len(entries), bits.Len(uint(len(entries)/2+fewestBuckets)), func(i int) uint64 { return entries[i].Prefix.High() })
	for i := range entries {
		if i+1 < len(entries) && encloses(&entries[i].Prefix, &entries[i+1].Prefix) {
			enclosing = append(enclosing, entries[i])
		}
	}
	return l, enclosing
}

// encloses takes prefixes of one family, and a q that does not sort before p.
func encloses(p, q *route.Prefix) bool {
	return !addressOf(p).last(p.Bits).less(addressOf(q))
}

// covering returns the last entry at or before p, if that covers p.
func (l *leaves) covering(p *route.Prefix) *config.PrefixEntry {
	a := addressOf(p)
	if l.buckets.Before(a.high) {
		return nil
	}
	from, to := l.buckets.Span(l.buckets.Of(a.high))
	for from < to {
		middle := (from + to) >> 1
		q := &l.entries[middle].Prefix
		if start := addressOf(q); start.less(a) || start == a && q.Bits <= p.Bits {
			from = middle + 1
		} else {
			to = middle
		}
	}
	if from == 0 || !encloses(&l.entries[from-1].Prefix, p) {
		return nil
	}
	return &l.entries[from-1]
}
