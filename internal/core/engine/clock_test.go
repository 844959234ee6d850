package engine

import (
	"context"
	"io"
	"net/netip"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// stepped returns what time.Now would give had the wall clock been stepped: the same
// monotonic reading, with other seconds. Package time has no way to make one.
func stepped(t *testing.T, now time.Time, step time.Duration) time.Time {
	const secondsShift = 30
	moved := now
	*(*int64)(unsafe.Pointer(&moved)) += int64(step/time.Second) << secondsShift
	if moved.Sub(now) != 0 || moved.Round(0).Sub(now) != step {
		t.Fatal("the layout of time.Time has changed")
	}
	return moved
}

// A clockHarness is an engine with one restartable, damped peer, and a station.
type clockHarness struct {
	*Engine
	t       *testing.T
	turn    sync.Mutex
	session *Session
	station *collector.Replay
}

func (r *clockHarness) Do(_ context.Context, f func()) error {
	r.turn.Lock()
	defer r.turn.Unlock()
	f()
	return nil
}

func (r *clockHarness) Wake()                                      {}
func (r *clockHarness) Read(p *journal.Peer, into *gauge.Readings) { r.Inspect().Read(p, into) }

// at moves to a time, calls f, and runs the timers and all that they start.
func (r *clockHarness) at(now time.Time, f func()) {
	r.turn.Lock()
	defer r.turn.Unlock()
	r.SetTime(now)
	f()
	for range 2 {
		for r.Flush(); r.Work(); {
		}
		r.Tick()
	}
	if closes := r.TakeOutput().Closes; len(closes) > 0 {
		r.t.Errorf("closed: %v", closes)
	}
}

func (r *clockHarness) update(kind route.UpdateKind, prefix string) {
	u := route.Update{Kind: kind, Attrs: sessiontest.Attrs("192.0.2.10", 64510), Routes: sessiontest.Routes(prefix)}
	r.receive(r.session, &route.Batch{Updates: []route.Update{u}}, nil)
}

// report moves to a time, and returns Loc-RIB as of the report that must bear that time.
func (r *clockHarness) report(at time.Time) collector.Peer {
	r.t.Helper()
	r.at(at, func() {})
	ctx, cancel := context.WithTimeout(r.t.Context(), sessiontest.Timeout)
	defer cancel()
	err := r.station.Wait(ctx, func() bool {
		p := r.station.Peer(collector.LocRIB)
		return p.Statistics != nil && p.Statistics.Time.UnixMicro() == at.UnixMicro()
	})
	if err != nil {
		r.t.Fatalf("no report at %v: %v", at, err)
	}
	return r.station.Peer(collector.LocRIB)
}

func newClockHarness(t *testing.T, now time.Time) *clockHarness {
	cfg, policies := compileConfig(t, ".", `{asn: 64500, router-id: 192.0.2.1, peers: [
  {address: 192.0.2.10, asn: 64510, import: accept-all, graceful-restart: true, damping: {half-life: 1m, max-suppress: 5m}}]}`)
	r := &clockHarness{t: t, station: collector.NewReplay()}
	r.Engine = silentEngine(now, r)
	r.Configure(cfg, policies)

	reader, writer := io.Pipe()
	station := &config.Station{
		Views: 1 << route.LocRIB, Families: route.AllFamilies, Peers: &config.Selector{},
		StatsInterval: 30 * time.Second, Stats: ^config.StatTypes(0),
	}
	var running sync.WaitGroup
	running.Go(func() { _ = writer.CloseWithError(exporterOf(r.Engine).Stream(t.Context(), station, writer)) })
	running.Go(func() { _ = r.station.Consume(reader, nil) })
	t.Cleanup(running.Wait)
	if err := r.station.Wait(t.Context(), func() bool { return r.station.Initiation() != nil }); err != nil {
		t.Fatal(err)
	}

	address, families := cfg.Peers[0].Address, cfg.Peers[0].Families
	r.at(now, func() {
		r.session, _ = r.Up(&peering.Negotiated{
			Address: address, Remote: netip.AddrPortFrom(address, 179), Local: netip.AddrPortFrom(cfg.RouterID, 179),
			ASN: 64510, RouterID: address, Established: now, Families: families, MaxMessage: 4096,
			Restart: peering.Restart{Enabled: true, Time: 10 * time.Minute, Families: families},
		})
	})
	return r
}

func TestAClockStepMovesTimestampsAndNoTimer(t *testing.T) {
	for _, step := range []time.Duration{400 * 24 * time.Hour, -400 * 24 * time.Hour} {
		t.Run(step.String(), func(t *testing.T) {
			start := time.Now()
			r := newClockHarness(t, start)
			r.at(start, func() {
				r.update(route.Announce, "203.0.113.0/24")
				for range 10 {
					r.update(route.Withdraw, "198.51.100.0/24")
					r.update(route.Announce, "198.51.100.0/24")
				}
				r.Down(r.session, Ending{Reason: byte(session.RemoteClose), Graceful: true})
			})
			for _, then := range []struct {
				after  time.Duration
				routes int
			}{
				{time.Minute, 1},      // one route is damped, and both are stale
				{6 * time.Minute, 2},  // the penalty has decayed
				{11 * time.Minute, 0}, // the restart time is over
			} {
				now := stepped(t, start.Add(then.after), step)
				r.report(now)
				locRIB := r.report(now.Add(30 * time.Second))
				if gauge, _ := locRIB.Statistics.Value(8); int(gauge) != then.routes || locRIB.Routes.Of(route.LocRIB) != then.routes {
					t.Errorf("after %v: %d routes and a gauge of %d, want %d", then.after, locRIB.Routes.Of(route.LocRIB), gauge, then.routes)
				}
			}
		})
	}
}
