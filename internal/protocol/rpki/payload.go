package rpki

import (
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/core/aspa"
)

// maxASPAPairs bounds the providers in all the ASPA records of one cache or file. Fewer
// than 100,000 ASes are in use, and most have two or three.
const maxASPAPairs = 5_000_000

var errTooManyProviders = fmt.Errorf("more than %d providers in the ASPA records", maxASPAPairs)

// A payload is what a source gives. Both parts are sets: sorted, without duplicates, and
// never written again.
type payload struct {
	vrps  []vrp
	aspas []aspa.Pair
}

// unite returns what is in either payload. A customer has the providers of both, which is
// how the verification draft unites several records (§5.2).
func (p payload) unite(q payload) payload {
	united := payload{union(p.vrps, q.vrps), p.aspas}
	switch {
	case len(p.aspas) == 0:
		united.aspas = q.aspas
	case len(q.aspas) > 0 && !slices.Equal(p.aspas, q.aspas):
		united.aspas = pairSet(slices.Concat(p.aspas, q.aspas))
	}
	return united
}

// pairSet sorts list in place and drops its duplicates.
func pairSet(list []aspa.Pair) []aspa.Pair {
	slices.Sort(list)
	return slices.Compact(list)
}
