package engine_test

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/archive"
	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/archive/store/storetest"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestSimulationOfThePast(t *testing.T) {
	for seed := range max(1, engine.SimulationSeeds()/5) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			synctest.Test(t, func(t *testing.T) {
				engine.SimulateWithArchive(t, uint64(seed), &simulatedArchive{t: t, dir: dir, small: seed%4 != 3})
			})
		})
	}
}

type simulatedArchive struct {
	*archive.Archive
	t      *testing.T
	dir    string
	small  bool // its chunks and segments are, so that there are many
	disk   *storetest.Disk
	closed bool
}

func (a *simulatedArchive) Start() record.Sink {
	a.disk, a.closed = new(storetest.Disk), false
	options := a.disk.Options(a.dir)
	if a.small {
		options.ChunkBytes, options.SegmentItems = 20_000, 300
	}
	a.Archive = archive.Open(options)
	return a.Archive
}

func (a *simulatedArchive) Stop() {
	if !a.closed {
		a.closed = true
		<-a.Close(store.GapStopped)
	}
}

func (a *simulatedArchive) Kill() {
	a.disk.SetFull(true)
	a.Stop()
}

func (a *simulatedArchive) SetDiskFull(full bool) { a.disk.SetFull(full) }

func (a *simulatedArchive) Recording() bool { return a.Status().Recording }

func (a *simulatedArchive) At(t time.Time) engine.SimulatedPast {
	past, err := a.Archive.At(a.t.Context(), t, t)
	if errors.Is(err, store.ErrNotRecorded) {
		return nil
	}
	require.NoError(a.t, err)
	return simulatedPast{past, a.t}
}

func (a *simulatedArchive) Sent(peer netip.Addr, prefix netip.Prefix, since, until time.Time, routes map[uint32]string) (whole bool) {
	q := archive.ChangeQuery{Peers: []netip.Addr{peer}, Prefix: prefix, Views: route.Views(0).With(route.AdjOutPost), Since: since, Until: until, Limit: archive.MaxChanges}
	answer, err := a.Changes(a.t.Context(), q)
	require.NoError(a.t, err)
	if len(answer.Gaps) > 0 {
		return false
	}
	for _, c := range answer.Changes {
		before, had := routes[c.Route.PathID]
		require.Equal(a.t, c.Kind != archive.Announced, had, "%+v", c)
		if routes[c.Route.PathID] = c.Route.Attrs.String(); c.Kind == archive.Withdrawn {
			delete(routes, c.Route.PathID)
		} else if c.Kind == archive.Replaced {
			require.Equal(a.t, before, c.Before.String())
		}
	}
	return true
}

type simulatedPast struct {
	past *archive.Past
	t    *testing.T
}

func (p simulatedPast) Routes(q engine.Query) (routes []engine.Route) {
	require.NoError(p.t, p.past.Routes(p.t.Context(), q, nil, func(r engine.Route) bool {
		routes = append(routes, r)
		return true
	}))
	return routes
}

func (p simulatedPast) Explain(prefix netip.Prefix, peer netip.Addr) engine.Explanation {
	explanation, err := p.past.Explain(p.t.Context(), prefix, peer)
	require.NoError(p.t, err)
	return explanation
}
