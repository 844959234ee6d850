package rib_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestTheTableAgreesWithTheModel(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := &randomRun{harness: newHarness(t), random: rand.New(rand.NewPCG(seed, 0)), paths: map[entry]modelPath{}, policies: map[*rib.Source]modelPolicy{}}
			for range 6 {
				r.live = append(r.live, r.randomSource())
			}
			for range 200 {
				for range 1 + r.random.IntN(4) {
					r.step()
				}
				r.flush()
				r.Release(r.TakeRetired())
				r.compare()
			}
			for _, src := range r.live {
				r.closeSource(src)
			}
			assert.Empty(t, r.views)
			assert.Zero(t, r.Attrs.Len(), "attribute sets have leaked")
			for f := range route.AllFamilies.All() {
				assert.Zero(t, r.Totals(f))
			}
		})
	}
}

// A randomRun does the same things to a table and to the model.
type randomRun struct {
	*harness
	random   *rand.Rand
	live     []*rib.Source
	paths    map[entry]modelPath // adj-in-pre
	policies map[*rib.Source]modelPolicy
}

func (r *randomRun) randomSource() *rib.Source {
	kinds := []rib.Kind{rib.Local, rib.External, rib.External, rib.External, rib.Confederation, rib.Internal, rib.ReflectorClient}
	return r.addSourceAs(kinds[r.random.IntN(len(kinds))], 1+r.random.Uint32N(3))
}

func (r *randomRun) step() {
	i := r.random.IntN(len(r.live))
	src := r.live[i]
	chosen := []route.NLRI{first, second, ipv6}[r.random.IntN(3)]
	chosen.PathID = r.random.Uint32N(2)
	key := entry{route.AdjInPre, src, chosen}
	switch n := r.random.IntN(100); {
	case n < 60:
		r.paths[key] = randomPath(r.random, src, chosen)
		r.Announce(src, r.attrs(r.paths[key].text()), []route.NLRI{chosen})
	case n < 92:
		delete(r.paths, key)
		r.Withdraw(src, []route.NLRI{chosen})
	case n < 97:
		r.policies[src] = modelPolicy{rejectedAS: r.random.IntN(4), localPref: 100 * r.random.IntN(3)}
		r.setImport(src, r.policies[src].decide)
	default:
		maps.DeleteFunc(r.paths, func(e entry, _ modelPath) bool { return e.source == src })
		r.closeSource(src)
		r.live[i] = r.randomSource()
	}
}

// compare works out the three views from nothing, and checks them and their gauges.
func (r *randomRun) compare() {
	views, candidates := map[entry]string{}, map[route.Prefix][]modelPath{}
	for key, p := range r.paths {
		views[key] = p.text()
		after, accepted := r.policies[p.source].apply(p)
		if accepted {
			views[entry{route.AdjInPost, p.source, p.NLRI}] = after.text()
			candidates[p.Prefix] = append(candidates[p.Prefix], after)
		}
	}
	totals := map[route.Family]rib.Totals{}
	for prefix, paths := range candidates {
		want, got := modelBest(paths), r.BestPath(r.Lookup(prefix))
		require.NotNil(r.t, got, "%v has no best path", prefix)
		require.True(r.t, r.Source(got.Source) == want.source && got.RemoteID == want.PathID, "the best path to %v should be %+v", prefix, want)
		views[entry{view: route.LocRIB, NLRI: route.NLRI{Prefix: prefix}}] = want.text()
		sum := totals[prefix.Family]
		totals[prefix.Family] = rib.Totals{Routes: sum.Routes + 1, Accepted: sum.Accepted + len(paths), Backup: sum.Backup + len(paths) - 1}
	}
	require.Equal(r.t, views, r.views)
	for f := range route.AllFamilies.All() {
		require.Equal(r.t, totals[f], r.Totals(f))
	}
}

// These three paths beat each other in a circle, so comparing them in pairs would make
// the result depend on their order (RFC 3345).
func TestMEDDoesNotDependOnTheOrderOfArrival(t *testing.T) {
	paths := []string{"path=1 med=9", "path=2 med=7", "path=1 med=5"}
	for _, order := range [][]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
		h := newHarness(t)
		sources := []*rib.Source{h.addSource(), h.addSource(), h.addSource()}
		for _, i := range order {
			h.announce(sources[i], paths[i], first)
		}
		assert.Equal(t, paths[1], h.best(first), "order %v", order)

		// The third path was not the best, but it kept the first from being so.
		h.withdraw(sources[2], first)
		assert.Equal(t, paths[0], h.best(first), "order %v", order)
	}
}
