package speaker

import (
	"context"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/gauge"
)

// A Gauge is one statistic of a BMP report (RFC 7854 §4.8, RFC 8671, RFC 9972).
type Gauge struct {
	Type      uint16
	Name      string // such as "adj-in-pre-routes"
	Family    Family
	PerFamily bool // Family has a meaning
	Counter   bool // it only grows, until a discontinuity
	Value     uint64
}

// A Report holds every statistic that applies to one peer, or to Loc-RIB.
type Report struct {
	Peer          netip.Addr // zero: Loc-RIB
	Gauges        []Gauge
	Discontinuity time.Time
}

// Gauges returns the reports of some peers. With none named, it returns Loc-RIB's, and
// then that of every peer which is up or has stale routes.
func (s *Speaker) Gauges(ctx context.Context, peers ...netip.Addr) ([]Report, error) {
	var readings []engine.PeerReadings
	var unknown netip.Addr
	if err := s.do(ctx, func(e *engine.Engine) { readings, unknown = e.Inspect().Readings(peers) }); err != nil {
		return nil, err
	}
	if readings == nil {
		return nil, noPeer(unknown)
	}
	var statistics []gauge.Statistic
	reports := make([]Report, len(readings))
	for i := range readings {
		r := &readings[i]
		statistics = r.Append(statistics[:0], ^config.StatTypes(0))
		reports[i] = Report{Peer: r.Peer, Discontinuity: r.Discontinuity, Gauges: make([]Gauge, len(statistics))}
		for j, statistic := range statistics {
			reports[i].Gauges[j] = Gauge(statistic)
		}
	}
	return reports, nil
}

// ClearCounters zeroes the counters of a peer, or of all for the zero address. Gauges
// count routes, and stay as they are.
func (s *Speaker) ClearCounters(ctx context.Context, address netip.Addr) error {
	clearCounters := func(e *engine.Engine) { e.Control().ClearCounters(address) }
	if address.IsValid() {
		return s.withPeer(ctx, address, clearCounters)
	}
	return s.do(ctx, clearCounters)
}
