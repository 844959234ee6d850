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
	buckets []uint32 // as in addressRanges
	first   uint64
	shift   uint8
}

// splitLeaves indexes sorted entries, and returns those that are no leaves.
func splitLeaves(entries []config.PrefixEntry) (l leaves, enclosing []config.PrefixEntry) {
	if len(entries) == 0 {
		return l, nil
	}
	l.entries, l.first = entries, addressOf(&entries[0].Prefix).high
	span := addressOf(&entries[len(entries)-1].Prefix).high - l.first
	l.shift = uint8(max(bits.Len64(span)-bits.Len(uint(len(entries)/2+fewestBuckets)), 0))
	l.buckets = make([]uint32, span>>l.shift+2)
	for i := range entries {
		p := &entries[i].Prefix
		l.buckets[(addressOf(p).high-l.first)>>l.shift+1]++
		if i+1 < len(entries) && encloses(p, &entries[i+1].Prefix) {
			enclosing = append(enclosing, entries[i])
		}
	}
	for b := 1; b < len(l.buckets); b++ {
		l.buckets[b] += l.buckets[b-1]
	}
	return l, enclosing
}

// encloses takes prefixes of one family, and a q that does not sort before p.
func encloses(p, q *route.Prefix) bool {
	return !addressOf(p).last(p.Bits).less(addressOf(q))
}

func (l *leaves) bucketOf(a address) uint32 {
	return uint32(min((a.high-l.first)>>l.shift, uint64(len(l.buckets)-2)))
}

// covering returns the last entry at or before p, if that covers p.
func (l *leaves) covering(p *route.Prefix) *config.PrefixEntry {
	a := addressOf(p)
	if len(l.entries) == 0 || a.high < l.first {
		return nil
	}
	bucket := l.bucketOf(a)
	from, to := l.buckets[bucket], l.buckets[bucket+1]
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
