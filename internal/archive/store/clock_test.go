package store_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/archive/store"
)

func TestStepsOfTheClock(t *testing.T) {
	withRig(t, func(o *store.Options) { o.Keep = time.Hour }, func(r *rig) {
		start := time.Now()
		at := func(seconds float64) time.Time { return start.Add(time.Duration(seconds * float64(time.Second))) }
		set := func(seconds float64, value string) {
			r.values[0] = value
			r.Write(at(seconds), r.item(0), false)
		}
		const year = 365 * 24 * 3600
		set(10, "first")
		set(20, "second")
		r.Advance(at(30))
		r.StepClock(at(15))
		set(25, "third")
		r.Advance(at(40))
		r.StepClock(at(year))
		set(year+5, "fourth")
		r.Advance(at(year + 10))
		for range 2 {
			require.NoError(r.t, r.Await(r.t.Context(), time.Time{}))
			for _, c := range []struct {
				seconds  float64
				want     string
				repeated bool
			}{{12, "first", false}, {17, "second", true}, {27, "third", true}, {35, "third", false}, {year + 1, "third", false}, {year + 6, "fourth", false}} {
				values, gap := r.read(at(c.seconds))
				require.Nil(r.t, gap)
				m, _ := r.Timeline().At(at(c.seconds))
				require.Equal(r.t, c.want, values[0], "at %v s", c.seconds)
				require.Equal(r.t, c.repeated, m.Repeated, "at %v s", c.seconds)
			}
			_, gap := r.read(at(50))
			require.Equal(r.t, store.GapClock, gap.Kind)
			require.WithinDuration(r.t, at(40), gap.From, 0)
			require.WithinDuration(r.t, at(year), gap.To, 0)

			time.Sleep(time.Second)
			r.kill()
			r.Store, r.closed = store.Open(r.options), false
		}
	})
}

func TestAStartWithTheClockSetBack(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.run(50)
		r.stop()
		r.Store, r.closed = store.Open(r.options), false
		early := time.Now().Add(-time.Hour)
		r.BeginSnapshot(early)
		r.Write(early, r.item(3), true)
		r.EndSnapshot(early)
		r.Advance(early.Add(time.Minute))
		require.Empty(r.t, r.check())
		values, gap := r.read(early.Add(time.Second))
		require.Nil(r.t, gap)
		require.Equal(r.t, [20]string{3: r.values[3]}, values)
	})
}
