package route

import "math/bits"

// Buckets cut the span of some sorted keys, such as Prefix.High, into equal parts, and know where each part begins in
// their list. That saves most of the steps of a binary search, each of which would be a cache miss.
type Buckets struct {
	starts []uint32 // one more than there are buckets
	first  uint64
	shift  uint8
}

// NewBuckets makes at most 2^indexBits buckets for n keys, of which there must be at least one.
func NewBuckets(n, indexBits int, key func(i int) uint64) Buckets {
	b := Buckets{first: key(0)}
	span := key(n-1) - b.first
	b.shift = uint8(max(bits.Len64(span)-indexBits, 0))
	b.starts = make([]uint32, span>>b.shift+2)
	for i := range n {
		b.starts[b.Of(key(i))+1]++
	}
	for i := 1; i < len(b.starts); i++ {
		b.starts[i] += b.starts[i-1]
	}
	return b
}

// Before reports whether a key is before all those of the list. All are, for the zero Buckets.
func (b *Buckets) Before(key uint64) bool { return b.starts == nil || key < b.first }

// Of returns the bucket of a key. The last takes the keys that are outside all.
func (b *Buckets) Of(key uint64) uint32 {
	return uint32(min((key-b.first)>>b.shift, uint64(len(b.starts)-2)))
}

// Span returns the part of the list that a bucket holds.
func (b *Buckets) Span(bucket uint32) (from, to uint32) { return b.starts[bucket], b.starts[bucket+1] }

// Searched returns the first and the last element that a search in a bucket may end at.
func (b *Buckets) Searched(bucket uint32) (first, last uint32) {
	from, to := b.Span(bucket)
	return max(from, 1) - 1, max(to, 1) - 1
}

// AppendOf appends the buckets, by Prefix.High, of the routes that some updates announce
// in a family. Neighbouring routes of one bucket give it once.
func (b *Buckets) AppendOf(into []uint32, updates []Update, f Family) []uint32 {
	last := ^uint32(0)
	for i := range updates {
		if u := &updates[i]; u.Kind == Announce && u.Family == f {
			for j := range u.Routes {
				if bucket := b.Of(u.Routes[j].Prefix.High()); bucket != last {
					into, last = append(into, bucket), bucket
				}
			}
		}
	}
	return into
}
