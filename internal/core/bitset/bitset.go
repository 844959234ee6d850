// Package bitset holds sets of small numbers, such as peers' slots and prefix ids, as one
// bit for each number. It imports nothing of ribglass.
package bitset

import (
	"iter"
	"math/bits"
)

// A Member is a number that a set can hold.
type Member interface{ ~uint8 | ~uint16 | ~uint32 }

// A Set has room for 64 members in each word. The zero value is empty. The operand of an
// operation on two sets must be at least as wide as the receiver.
type Set[M Member] []uint64

// Words returns the width that a set needs to hold m.
func Words[M Member](m M) int { return int(m)/64 + 1 }

// Has reports whether m is in the set.
func (s Set[M]) Has(m M) bool { return int(m/64) < len(s) && s[m/64]&(1<<(m%64)) != 0 }

// Add puts m in a set that is wide enough.
func (s Set[M]) Add(m M) { s[m/64] |= 1 << (m % 64) }

// Insert is Add that widens the set if it must.
func (s *Set[M]) Insert(m M) {
	if int(m/64) >= len(*s) {
		s.Grow(Words(m))
	}
	s.Add(m)
}

// Remove takes m out of the set.
func (s Set[M]) Remove(m M) {
	if int(m/64) < len(s) {
		s[m/64] &^= 1 << (m % 64)
	}
}

// Grow makes the set at least that many words wide.
func (s *Set[M]) Grow(width int) {
	if width > len(*s) {
		*s = append(*s, make(Set[M], width-len(*s))...)
	}
}

// Reset empties the set at a given width, and reuses its memory.
func (s *Set[M]) Reset(width int) {
	if cap(*s) < width {
		*s = make(Set[M], width)
		return
	}
	*s = (*s)[:width]
	clear(*s)
}

// Resized returns a copy of the set at another width.
func (s Set[M]) Resized(width int) Set[M] {
	resized := make(Set[M], width)
	copy(resized, s)
	return resized
}

// Empty reports whether the set has no member.
func (s Set[M]) Empty() bool {
	for _, word := range s {
		if word != 0 {
			return false
		}
	}
	return true
}

// Len counts the members.
func (s Set[M]) Len() int {
	n := 0
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// Union adds the members of other.
func (s Set[M]) Union(other Set[M]) {
	for i := range s {
		s[i] |= other[i]
	}
}

// Subtract removes the members of other, and reports whether any member is left.
func (s Set[M]) Subtract(other Set[M]) bool {
	var left uint64
	for i := range s {
		s[i] &^= other[i]
		left |= s[i]
	}
	return left != 0
}

// Intersect sets s to the members of both a and b, and reports whether there are any.
func (s Set[M]) Intersect(a, b Set[M]) bool {
	var left uint64
	for i := range s {
		s[i] = a[i] & b[i]
		left |= s[i]
	}
	return left != 0
}

// All yields the members in ascending order.
func (s Set[M]) All() iter.Seq[M] { return s.From(0) }

// From yields the members from first on, in ascending order.
func (s Set[M]) From(first M) iter.Seq[M] {
	return func(yield func(M) bool) {
		mask := ^uint64(0) << (first % 64)
		for i := int(first / 64); i < len(s); i++ {
			for word := s[i] & mask; word != 0; word &= word - 1 {
				if !yield(M(i*64 + bits.TrailingZeros64(word))) {
					return
				}
			}
			mask = ^uint64(0)
		}
	}
}

// Hash ignores empty words, so it does not depend on the width.
func (s Set[M]) Hash() uint32 {
	var h uint64
	for i, word := range s {
		if word != 0 {
			hi, lo := bits.Mul64(word^0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93+2*uint64(i))
			h += hi ^ lo
		}
	}
	return uint32(h ^ h>>32)
}
