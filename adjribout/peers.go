package adjribout

import (
	"iter"
	"math/bits"
)

// A Slot is a peer's place in every set of peers.
type Slot = uint16

// peers is a bitmap of slots. The operands of an operation are equally wide.
type peers []uint64

func (p peers) has(s Slot) bool { return int(s/64) < len(p) && p[s/64]&(1<<(s%64)) != 0 }
func (p peers) add(s Slot)      { p[s/64] |= 1 << (s % 64) }
func (p peers) remove(s Slot)   { p[s/64] &^= 1 << (s % 64) }

func (p peers) empty() bool {
	for _, w := range p {
		if w != 0 {
			return false
		}
	}
	return true
}

func (p peers) count() int {
	n := 0
	for _, w := range p {
		n += bits.OnesCount64(w)
	}
	return n
}

func (p peers) union(q peers) {
	for i := range p {
		p[i] |= q[i]
	}
}

// subtract reports whether anyone is left.
func (p peers) subtract(q peers) bool {
	var left uint64
	for i := range p {
		p[i] &^= q[i]
		left |= p[i]
	}
	return left != 0
}

// intersect sets p to the peers in both a and b, and reports whether there are any.
func (p peers) intersect(a, b peers) bool {
	var left uint64
	for i := range p {
		p[i] = a[i] & b[i]
		left |= p[i]
	}
	return left != 0
}

// reset empties the bitmap at a given width, reusing its memory.
func (p *peers) reset(width int) {
	if cap(*p) < width {
		*p = make(peers, width)
		return
	}
	*p = (*p)[:width]
	clear(*p)
}

func (p peers) widened(width int) peers {
	wider := make(peers, width)
	copy(wider, p)
	return wider
}

func (p peers) all() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for i, w := range p {
			for ; w != 0; w &= w - 1 {
				if !yield(Slot(i*64 + bits.TrailingZeros64(w))) {
					return
				}
			}
		}
	}
}

func (p peers) hash() uint32 {
	var h uint64
	for i, w := range p {
		if w != 0 {
			hi, lo := bits.Mul64(w^0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93+2*uint64(i))
			h += hi ^ lo
		}
	}
	return uint32(h ^ h>>32)
}
