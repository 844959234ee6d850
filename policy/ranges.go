package policy

import (
	"encoding/binary"
	"hash"
	"math"
	"math/bits"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// An address is 128 bits; an IPv4 one fills the top 32.
type address struct{ high, low uint64 }

var lastAddress = address{math.MaxUint64, math.MaxUint64}

func (a address) less(b address) bool { return a.high < b.high || a.high == b.high && a.low < b.low }

func (a address) next() address {
	low, carry := bits.Add64(a.low, 1, 0)
	return address{a.high + carry, low}
}

// last returns the end of the prefix that starts at a.
func (a address) last(length uint8) address {
	return address{a.high | math.MaxUint64>>length, a.low | math.MaxUint64>>(max(length, 64)-64)}
}

// A lengthSet holds the prefix lengths that the entries which contain an address allow together.
type lengthSet struct {
	lengths  [3]uint64 // a bit for each prefix length
	shortest uint8     // the length of the widest entry
}

var noLengths = lengthSet{shortest: math.MaxUint8}

func (a lengthSet) with(entry *config.PrefixEntry) lengthSet {
	a.shortest = min(a.shortest, entry.Prefix.Bits)
	from, to := int(max(entry.Min, entry.Prefix.Bits)), min(int(entry.Max), entry.Prefix.Family.MaxBits())
	for i := range a.lengths {
		a.lengths[i] |= math.MaxUint64 << max(from-64*i, 0) &^ (math.MaxUint64 << max(to+1-64*i, 0))
	}
	return a
}

// addressRanges divides one family's addresses into ranges, each of which lasts
// until the next starts. A range takes 12 bytes and holds no pointer.
type addressRanges struct {
	high       []uint64 // where each range starts, ascending
	low        []uint64 // nil when all are zero, as they are up to /64
	allowed    []uint32 // an index into lengthSets
	lengthSets []lengthSet
	buckets    route.Buckets // of high
}

func (r *addressRanges) find(a address) *lengthSet {
	if i := r.place(a); i >= 0 {
		return &r.lengthSets[r.allowed[i]]
	}
	return &noLengths
}

// place returns the range that holds an address, or -1 before the first.
func (r *addressRanges) place(a address) int {
	if r.buckets.Before(a.high) {
		return -1
	}
	from, to := r.buckets.Span(r.buckets.Of(a.high))
	for from < to {
		middle := (from + to) >> 1
		if start := r.high[middle]; start < a.high || start == a.high && (r.low == nil || r.low[middle] <= a.low) {
			from = middle + 1
		} else {
			to = middle
		}
	}
	return int(from) - 1
}

func (r *addressRanges) start(i int) address {
	if r.low == nil {
		return address{high: r.high[i]}
	}
	return address{r.high[i], r.low[i]}
}

func (r *addressRanges) add(start address, id uint32) {
	if r.low == nil && start.low != 0 {
		r.low = make([]uint64, len(r.high), cap(r.high))
	}
	if r.low != nil {
		r.low = append(r.low, start.low)
	}
	r.high, r.allowed = append(r.high, start.high), append(r.allowed, id)
}

const fewestBuckets = 64

func (r *addressRanges) index() {
	if n := len(r.high); n > 0 {
		r.buckets = route.NewBuckets(n, bits.Len(uint(n/4+fewestBuckets)), func(i int) uint64 { return r.high[i] })
	}
}

func (r *addressRanges) writeTo(h hash.Hash) {
	buffer := make([]byte, 0, 1024)
	put := func(n uint64) {
		buffer = binary.LittleEndian.AppendUint64(buffer, n)
		if len(buffer) == cap(buffer) {
			h.Write(buffer)
			buffer = buffer[:0]
		}
	}
	for _, count := range []int{len(r.high), len(r.low), len(r.lengthSets)} {
		put(uint64(count))
	}
	for i, start := range r.high {
		put(start)
		put(uint64(r.allowed[i]))
	}
	for _, start := range r.low {
		put(start)
	}
	for _, a := range r.lengthSets {
		for _, word := range a.lengths {
			put(word)
		}
		put(uint64(a.shortest))
	}
	h.Write(buffer)
}

// A sweep turns sorted entries into ranges, from the lowest address up.
type sweep struct {
	out  addressRanges
	ids  map[lengthSet]uint32
	open []openEntry // those that hold the current address, the widest first

	start   address   // of the range that is not written yet
	pending lengthSet // of that range
	written lengthSet // of the range before it
}

type openEntry struct {
	last    address
	allowed lengthSet // includes what the enclosing entries allow
}

// flatten takes one family's entries, sorted by address and then length.
func flatten(entries []config.PrefixEntry) addressRanges {
	s := sweep{ids: map[lengthSet]uint32{}, pending: noLengths, written: noLengths}
	s.out.high, s.out.allowed = make([]uint64, 0, 2*len(entries)), make([]uint32, 0, 2*len(entries))
	for i := range entries {
		entry := &entries[i]
		start := addressOf(&entry.Prefix)
		s.closeBefore(start)
		allowed := s.current().with(entry)
		s.open = append(s.open, openEntry{start.last(entry.Prefix.Bits), allowed})
		s.begin(start, allowed)
	}
	s.closeBefore(lastAddress)
	s.write()
	s.out.high, s.out.low, s.out.allowed = trimmed(s.out.high), trimmed(s.out.low), trimmed(s.out.allowed)
	s.out.index()
	return s.out
}

// trimmed frees a slice's unused capacity, if there is enough of it to justify a copy.
func trimmed[T any](list []T) []T {
	if cap(list)-len(list) > len(list)/8 {
		return slices.Clone(list)
	}
	return list
}

func (s *sweep) current() lengthSet {
	if len(s.open) == 0 {
		return noLengths
	}
	return s.open[len(s.open)-1].allowed
}

func (s *sweep) closeBefore(a address) {
	for len(s.open) > 0 && s.open[len(s.open)-1].last.less(a) {
		last := s.open[len(s.open)-1].last
		s.open = s.open[:len(s.open)-1]
		s.begin(last.next(), s.current())
	}
}

func (s *sweep) begin(start address, allowed lengthSet) {
	if start != s.start {
		s.write()
	}
	s.start, s.pending = start, allowed
}

func (s *sweep) write() {
	if s.pending == s.written {
		return
	}
	s.written = s.pending
	out := &s.out
	id, ok := s.ids[s.pending]
	if !ok {
		id = uint32(len(out.lengthSets))
		s.ids[s.pending], out.lengthSets = id, append(out.lengthSets, s.pending)
	}
	out.add(s.start, id)
}
