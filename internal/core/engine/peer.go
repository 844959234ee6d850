package engine

import (
	"encoding/binary"
	"iter"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/throttle"
)

// A peer is a configured neighbour.
type peer struct {
	engine  *Engine
	config  *config.Peer
	slot    adjribout.Slot
	removed bool

	// latest is its latest session, which may be over. The Adj-RIB-Out is kept as if
	// that were still up, so a peer that comes back the same needs no new evaluation.
	// Without one, it is kept for a predicted session.
	latest *peering.Negotiated
	target adjribout.Target
	origin adjribout.Origin
	// exporting counts the sweeps that must end before its Adj-RIB-Out is right.
	exporting int

	session  *Session    // nil unless established
	source   *rib.Source // nil unless it has a session or stale routes
	importer *importer   // that of source
	damping  *rib.Damping
	stale    [route.NumFamilies]staleness

	excessLog     [rib.PathsBound + 1]throttle.Throttle
	filtered      map[filterKey]uint64
	discontinuity time.Time
	counted       bool // it has had a session, and so counters
	// recountDue says that it passed max-prefixes while its count was not final.
	recountDue bool
}

// sessions yields the sessions that are exchanging routes.
func (e *Engine) sessions() iter.Seq[*Session] {
	return func(yield func(*Session) bool) {
		for _, p := range e.slots {
			if p != nil && p.session != nil && !p.session.closing && !yield(p.session) {
				return
			}
		}
	}
}

// configuredPeers yields the peers in the configuration's order.
func (e *Engine) configuredPeers() iter.Seq[*peer] {
	return func(yield func(*peer) bool) {
		for i := range e.config.Peers {
			if !yield(e.peers[e.config.Peers[i].Address]) {
				return
			}
		}
	}
}

// reset forgets a session that its owner is about to end. After a graceful Cease the peer's
// routes stay, and become stale when the session is down (RFC 8538 §4).
func (p *peer) reset(kind peering.Reset) {
	if p.session != nil {
		p.session.detach()
	}
	if kind != peering.GracefulReset || p.source == nil || !p.latest.Restart.SurvivesCease() {
		p.closeSource()
		p.latest = nil
	}
}

func idOf(address netip.Addr) uint32 {
	id := address.As4()
	return binary.BigEndian.Uint32(id[:])
}

var sourceKinds = [...]rib.Kind{
	config.External:          rib.External,
	config.RouteServerClient: rib.External,
	config.Internal:          rib.Internal,
	config.ReflectorClient:   rib.ReflectorClient,
	config.ConfederationPeer: rib.Confederation,
}

func (p *peer) startIfReady() {
	if session := p.session; session != nil && !session.closing && !session.Outbox.Started() && p.exporting == 0 && !p.engine.startup.holding() {
		session.Outbox.Start()
		p.recordStanding()
	}
}

func (p *peer) closeSource() {
	if src := p.source; src != nil {
		p.source, p.stale = nil, [route.NumFamilies]staleness{}
		p.engine.rib.Close(src)
		p.recordStanding()
		if src.Routes() > 0 {
			p.engine.sweep.add(job{revise: src.Region()})
		}
	}
}

// freeSlot lets a removed peer's slot be used again, once no route or stream names it.
func (p *peer) freeSlot() {
	if p.removed && p.session == nil && p.exporting == 0 && p.engine.slots[p.slot] == p {
		p.engine.slots[p.slot] = nil
		p.recordStanding()
	}
}
