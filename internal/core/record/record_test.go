package record

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestEveryFormOfASetHasItsMembers(t *testing.T) {
	random, forms := rand.New(rand.NewPCG(1, 1)), map[byte]bool{}
	for percent := range 101 {
		all, members := make(Peers, 5), make(Peers, 5)
		for slot := range Slot(300) {
			if random.IntN(10) > 0 {
				if all.Add(slot); random.IntN(100) < percent {
					members.Add(slot)
				}
			}
		}
		set := Set(AppendSet(nil, members, all))
		forms[set[0]] = true
		var selected Peers
		require.Equal(t, !members.Empty(), set.Select(&selected, all))
		require.Equal(t, members, selected)
		for slot := range all.All() {
			require.Equal(t, members.Has(slot), set.Has(slot))
		}
	}
	require.Len(t, forms, 3)
}

// FuzzState holds that no bytes make the decoder panic, and that what it accepts is stable.
func FuzzState(f *testing.F) {
	pre, post := route.Attrs("\x04abcd-before-tail"), route.Attrs("\x04abcd-after-tail")
	state := State{
		Paths: []Path{
			{Slot: 300, Source: 2, Pre: pre, Post: post, Best: true, Examined: true, Rulings: []Ruling{{DeniedByAS, 7, []byte("0:7"), Set{onlyThese, 1}}}},
			{Local: true, Pre: pre, Rule: []byte("a rule"), Reason: 9},
		},
		Entries: []Entry{{Offered: true, Attrs: post, To: Set{allButThese}}, {Sent: true, PathID: 5, Attrs: pre, To: Set{onlyThese, 3}}},
	}
	encoded := state.Append(nil)
	for n := range len(encoded) + 1 {
		require.Equal(f, n == 0 || n == len(encoded), new(State).Decode(encoded[:n]) == nil, "the first %d bytes", n)
	}
	f.Add(encoded)
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second State
		if first.Decode(data) == nil {
			require.NoError(t, second.Decode(first.Append(nil)))
			require.Equal(t, first.Append(nil), second.Append(nil))
		}
	})
}
