package record

import (
	"encoding/binary"
	"math/bits"

	"github.com/ribglass/ribglass/internal/core/bitset"
)

// Peers is a set of peers as a bitmap.
type Peers = bitset.Set[Slot]

// A Set is an encoded set of peers. It has a meaning only among the peers that are being sent
// the prefix's family, so "all but these" stays true when an ordinary peer is added.
type Set []byte

const (
	onlyThese byte = iota
	allButThese
	bitmap
)

// AppendSet appends the shortest form of members, which are among all and equally wide.
func AppendSet(into []byte, members, all Peers) []byte {
	in, out := 0, 0
	for i, word := range members {
		in, out = in+bits.OnesCount64(word), out+bits.OnesCount64(all[i]&^word)
	}
	if min(in, out) > 4*len(members) {
		into = append(into, bitmap)
		for _, word := range members {
			into = binary.LittleEndian.AppendUint64(into, word)
		}
		return into
	}
	form := onlyThese
	if out < in {
		form = allButThese
	}
	into = append(into, form)
	previous := 0
	for i, word := range members {
		if form == allButThese {
			word = all[i] &^ word
		}
		for ; word != 0; word &= word - 1 {
			slot := 64*i + bits.TrailingZeros64(word)
			into, previous = appendUint(into, slot-previous), slot
		}
	}
	return into
}

// Has reports whether a peer is in the set.
func (s Set) Has(slot Slot) bool {
	if len(s) == 0 {
		return false
	}
	if s[0] == bitmap {
		return 1+int(slot/8) < len(s) && s[1+slot/8]&(1<<(slot%8)) != 0
	}
	for d, listed := Decode(s[1:]), uint64(0); d.Left() > 0; {
		if listed += d.Uint(); listed == uint64(slot) {
			return s[0] == onlyThese
		}
	}
	return s[0] == allButThese
}

// Select sets into to the members of among that are in the set, and reports whether there are any.
func (s Set) Select(into *Peers, among Peers) bool {
	into.Reset(len(among))
	if len(s) == 0 {
		return false
	}
	if s[0] == bitmap {
		for i := range min(len(among), (len(s)-1)/8) {
			(*into)[i] = binary.LittleEndian.Uint64(s[1+8*i:])
		}
		return into.Intersect(*into, among)
	}
	for d, listed := Decode(s[1:]), Slot(0); d.Left() > 0; {
		if listed += Slot(d.Uint()); among.Has(listed) {
			into.Add(listed)
		}
	}
	if s[0] == allButThese {
		for i := range among {
			(*into)[i] ^= among[i]
		}
	}
	return !into.Empty()
}
