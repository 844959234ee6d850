package speaker

import (
	"context"
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

func featuresOf(cfg *config.Config, p *config.Peer) (features gauge.Features) {
	for _, f := range [...]struct {
		feature gauge.Features
		on      bool
	}{
		{gauge.Damping, p.Damping != nil},
		{gauge.GracefulRestart, p.GracefulRestart != nil},
		{gauge.LongLivedRestart, p.GracefulRestart != nil && p.GracefulRestart.LongLived > 0},
		{gauge.RPKI, cfg.RPKI != nil},
		{gauge.MaxASPathIn, p.MaxASPath.Import > 0},
		{gauge.MaxASPathOut, p.MaxASPath.Export > 0},
	} {
		if f.on {
			features |= f.feature
		}
	}
	return features
}

func (e *engine) read(monitor *journal.Peer, into *gauge.Readings) {
	if monitor == nil {
		e.readLocRIB(into)
	} else {
		e.readPeer(e.slots[monitor.Slot], into)
	}
}

func (e *engine) readLocRIB(r *gauge.Readings) {
	*r = gauge.Readings{LocRIB: true, Families: route.AllFamilies, Features: e.features, License: licenseOf(e.config)}
	for f := range route.AllFamilies.All() {
		r.Totals[f] = e.rib.Totals(f)
	}
}

// readPeer only adds up counters; it never looks at a route.
func (e *engine) readPeer(p *peer, r *gauge.Readings) {
	*r = gauge.Readings{
		Features: featuresOf(e.config, p.config),
		License:  licenseOf(e.config), MaxPrefixes: limitsOf(p.config).Accepted,
	}
	if p.latest != nil {
		r.Families = p.latest.Families
	}
	if l := p.link; l != nil {
		r.Families = l.Families
		r.WithdrawnUpdates, r.WithdrawnPrefixes, r.DuplicateUpdates = l.withdrawnUpdates, l.withdrawnPrefixes, l.duplicateUpdates
	}
	if p.source != nil {
		r.Received, r.Counters = p.source.Routes(), p.source.Counters
	}
	for f := range route.AllFamilies.All() {
		r.Totals[f].Accepted = e.rib.Accepted(f)
		if p.source != nil {
			r.In[f] = p.source.Counts(f)
		}
		if p.sending() {
			r.Out[f] = e.out.Counts(p.slot, f)
		}
	}
}

// sending reports whether the peer has an Adj-RIB-Out. The tables keep one for a peer
// that is down, too, but it is no view.
func (p *peer) sending() bool { return p.link != nil && !p.link.ending && p.link.outbox.Started() }

// noticeOverflow logs a counter that has outgrown its 32 bits (RFC 9972 §5).
func (e *engine) noticeOverflow(p *peer) {
	l := p.link
	if l.ending {
		return
	}
	c := &p.source.Counters
	overflows := c.Rejections>>32 + c.DuplicatePrefixes>>32 + c.DuplicateWithdrawals>>32 +
		l.withdrawnUpdates>>32 + l.withdrawnPrefixes>>32 + l.duplicateUpdates>>32
	for _, n := range c.Loops {
		overflows += n >> 32
	}
	if overflows != l.overflows {
		l.overflows, p.discontinuity, e.discontinuity = overflows, e.now, e.now
		e.logOf(p).Warn("statistics discontinuity: a counter has overflowed")
	}
}

func (e *engine) clearCounters(p *peer) {
	if p.source != nil {
		p.source.Counters = rib.Counters{}
	}
	if l := p.link; l != nil {
		l.withdrawnUpdates, l.withdrawnPrefixes, l.duplicateUpdates, l.overflows = 0, 0, 0, 0
	}
	p.filtered, p.discontinuity, e.discontinuity = nil, e.now, e.now
}

// ClearCounters zeroes the counters of a peer, or of all for the zero address. Gauges
// count routes, and stay as they are.
func (s *Speaker) ClearCounters(ctx context.Context, address netip.Addr) error {
	if address.IsValid() {
		return s.withPeer(ctx, address, func(e *engine, p *peer) {
			e.clearCounters(p)
			e.logOf(p).Warn("statistics discontinuity: counters cleared")
		})
	}
	return s.do(ctx, func(e *engine) {
		for _, p := range e.peers {
			e.clearCounters(p)
		}
		e.discontinuity = e.now
		e.log.Warn("statistics discontinuity: all counters cleared")
	})
}

// Gauges returns the reports of some peers. With none named, it returns Loc-RIB's, and
// then that of every peer which is up or has stale routes.
func (s *Speaker) Gauges(ctx context.Context, peers ...netip.Addr) ([]Report, error) {
	var (
		reports  []Report
		readings []gauge.Readings
		missing  error
	)
	err := s.do(ctx, func(e *engine) {
		all := len(peers) == 0
		if all {
			reports, readings = []Report{{Discontinuity: e.discontinuity}}, make([]gauge.Readings, 1, 1+len(e.peers))
			e.readLocRIB(&readings[0])
			for i := range e.config.Peers {
				peers = append(peers, e.config.Peers[i].Address)
			}
		}
		for _, address := range peers {
			p := e.peers[address]
			if p == nil {
				missing = noPeer(address)
			} else if !all || p.source != nil {
				reports = append(reports, Report{Peer: address, Discontinuity: p.discontinuity})
				readings = append(readings, gauge.Readings{})
				e.readPeer(p, &readings[len(readings)-1])
			}
		}
	})
	if err != nil {
		return nil, err
	}
	if missing != nil {
		return nil, missing
	}
	var statistics []gauge.Statistic
	for i := range reports {
		statistics = readings[i].Append(statistics[:0], ^config.StatTypes(0))
		reports[i].Gauges = make([]Gauge, len(statistics))
		for j, statistic := range statistics {
			reports[i].Gauges[j] = Gauge(statistic)
		}
	}
	return reports, nil
}
