package engine

import (
	"net/netip"
	"time"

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
		{gauge.MaxASPathIn, p.MaxASPath.Import > 0 || p.Filters != nil && p.Filters.MaxPathLength > 0},
		{gauge.MaxASPathOut, p.MaxASPath.Export > 0},
	} {
		if f.on {
			features |= f.feature
		}
	}
	return features
}

// Read fills in the readings of a monitored session, or of Loc-RIB for nil.
func (i Inspector) Read(monitored *journal.Peer, into *gauge.Readings) {
	if monitored == nil {
		i.readLocRIB(into)
	} else {
		i.engine.slots[monitored.Slot].read(into)
	}
}

// PeerReadings are the readings of one peer or, with the zero address, of Loc-RIB.
type PeerReadings struct {
	gauge.Readings
	Peer          netip.Addr
	Discontinuity time.Time
}

// Readings reads some peers. With none named, it reads Loc-RIB and then every peer that has
// routes or a session. If a peer is not configured, it returns that address alone.
func (i Inspector) Readings(addresses []netip.Addr) (readings []PeerReadings, unknown netip.Addr) {
	read := func(p *peer) {
		readings = append(readings, PeerReadings{Peer: p.config.Address, Discontinuity: p.discontinuity})
		p.read(&readings[len(readings)-1].Readings)
	}
	for _, address := range addresses {
		if i.engine.peers[address] == nil {
			return nil, address
		}
		read(i.engine.peers[address])
	}
	if len(addresses) > 0 {
		return readings, netip.Addr{}
	}
	readings = append(make([]PeerReadings, 0, 1+len(i.engine.peers)), PeerReadings{Discontinuity: i.engine.discontinuity})
	i.readLocRIB(&readings[0].Readings)
	for p := range i.engine.configuredPeers() {
		if p.source != nil {
			read(p)
		}
	}
	return readings, netip.Addr{}
}

func (i Inspector) readLocRIB(r *gauge.Readings) {
	e := i.engine
	*r = gauge.Readings{LocRIB: true, Features: e.features, License: licenseOf(e.config)}
	for _, p := range e.slots {
		if p != nil && p.latest != nil {
			r.Families |= p.latest.Families
		}
	}
	for f := range route.AllFamilies.All() {
		if r.Totals[f] = e.rib.Totals(f); r.Totals[f].Routes > 0 {
			r.Families = r.Families.With(f)
		}
	}
}

// read only adds up counters; it never looks at a route.
func (p *peer) read(r *gauge.Readings) {
	e := p.engine
	*r = gauge.Readings{
		Features: featuresOf(e.config, p.config),
		License:  licenseOf(e.config), MaxPrefixes: limitsOf(p.config).Accepted,
	}
	if p.latest != nil {
		r.Families = p.latest.Families
	}
	if session := p.session; session != nil {
		r.Families = session.Families
		r.WithdrawnUpdates, r.WithdrawnPrefixes, r.DuplicateUpdates = session.withdrawnUpdates, session.withdrawnPrefixes, session.duplicateUpdates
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
func (p *peer) sending() bool {
	return p.session != nil && !p.session.closing && p.session.Outbox.Started()
}

// logOverflow logs a counter that no longer fits in 32 bits (RFC 9972 §5).
func (p *peer) logOverflow() {
	e := p.engine
	session := p.session
	if session.closing {
		return
	}
	c := &p.source.Counters
	overflows := c.Rejections>>32 + c.DuplicatePrefixes>>32 + c.DuplicateWithdrawals>>32 +
		session.withdrawnUpdates>>32 + session.withdrawnPrefixes>>32 + session.duplicateUpdates>>32
	for _, n := range c.Loops {
		overflows += n >> 32
	}
	if overflows != session.overflows {
		session.overflows, p.discontinuity, e.discontinuity = overflows, e.now, e.now
		p.notify(Notice{Level: Warning, Text: "statistics discontinuity: a counter has overflowed"})
	}
}

func (p *peer) clearCounters() {
	e := p.engine
	if p.source != nil {
		p.source.Counters = rib.Counters{}
	}
	if session := p.session; session != nil {
		session.withdrawnUpdates, session.withdrawnPrefixes, session.duplicateUpdates, session.overflows = 0, 0, 0, 0
	}
	p.filtered, p.discontinuity, e.discontinuity = nil, e.now, e.now
}
