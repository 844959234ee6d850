package journal

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/bitset"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// A Slot is a peer's place in every set of peers.
type Slot = uint16

// Peers is a set of slots.
type Peers = bitset.Set[Slot]

// sessionSets says how the peers with a session are written to.
type sessionSets struct {
	live     Peers // those that are being sent routes
	twoOctet Peers
}

// An audienceID names the peers that a run goes to. Equal sets have equal ids; 0 is none.
type audienceID uint32

// audiences interns the sets of peers that the gathered changes go to.
type audiences struct {
	width int
	words []uint64
	index slab.Index
}

func (a *audiences) peers(id audienceID) Peers { return a.words[int(id-1)*a.width:][:a.width] }

func (a *audiences) intern(p Peers) audienceID {
	hash := p.Hash()
	id := a.index.Find(hash, func(id uint32) bool { return slices.Equal(a.peers(audienceID(id)), p) })
	if id == 0 {
		a.width, a.words = len(p), append(a.words, p...)
		id = uint32(len(a.words) / a.width)
		a.index.Insert(hash, id)
	}
	return audienceID(id)
}

// largest returns the size of the largest set.
func (a *audiences) largest() (peers int) {
	for set := range slices.Chunk(a.words, max(a.width, 1)) {
		peers = max(peers, Peers(set).Len())
	}
	return peers
}

func (a *audiences) clear() {
	a.words = a.words[:0]
	a.index.Clear()
}
