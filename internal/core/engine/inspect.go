package engine

import (
	"iter"
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// An Inspector answers questions about an engine, and changes nothing.
type Inspector struct{ engine *Engine }

// Inspect returns the engine's inspector.
func (e *Engine) Inspect() Inspector { return Inspector{e} }

// Config returns the configuration in force.
func (i Inspector) Config() *config.Config { return i.engine.config }

// HasPeer reports whether a peer is configured.
func (i Inspector) HasPeer(address netip.Addr) bool { return i.engine.peers[address] != nil }

// Changes counts the times that a prefix has been decided.
func (i Inspector) Changes() uint64 { return i.engine.changes }

// Status describes the tables as a whole. It leaves Started zero.
func (i Inspector) Status() Status {
	e := i.engine
	status := Status{Draining: e.settings.Drain, Discontinuity: e.discontinuity, Holding: e.startup.holding()}
	for f := range route.AllFamilies.All() {
		totals := e.rib.Totals(f)
		status.LocRIB[f], status.Paths[f] = uint64(totals.Routes), uint64(totals.Accepted)
	}
	return status
}

// Peers describes every configured peer, as far as the tables know it.
func (i Inspector) Peers() []PeerStatus {
	statuses := make([]PeerStatus, len(i.engine.config.Peers))
	for n := range statuses {
		i.engine.peers[i.engine.config.Peers[n].Address].describe(&statuses[n])
	}
	return statuses
}

// Sessions yields the sessions that are exchanging routes.
func (i Inspector) Sessions() iter.Seq[*Session] { return i.engine.sessions() }

// LatestSession returns a configured peer's latest session, which may be over, or nil.
func (i Inspector) LatestSession(address netip.Addr) *peering.Negotiated {
	return i.engine.peers[address].latest
}

// Awaited returns the peers that selection deferral waits for, and whether it is still on.
func (i Inspector) Awaited() (awaited []AwaitedPeer, deferring bool) {
	if s := &i.engine.startup; !s.deferUntil.IsZero() {
		return s.awaited, true
	}
	return nil, false
}

// Stopping reports whether Stop has been called.
func (i Inspector) Stopping() bool { return i.engine.stopping }

// Originated returns the routes that are originated here.
func (i Inspector) Originated() (routes []Origination) {
	e := i.engine
	var attrs copier
	for all := (cursor{done: e.local.Routes() == 0}); !all.done; {
		all.turn(e.rib, func(id rib.PrefixID, prefix route.Prefix) int {
			for _, path := range e.rib.Paths(id) {
				if e.rib.Source(path.Source) == e.local {
					routes = append(routes, Origination{prefix.Netip(), path.RemoteID, attrs.copy(e.rib, path.Pre)})
				}
			}
			return 0
		})
	}
	return routes
}

func (p *peer) describe(status *PeerStatus) {
	status.Config, status.Attributes, status.Discontinuity = p.config, p.attributeCounters(), p.discontinuity
	if session := p.session; session != nil && !session.closing {
		status.Session = &SessionFacts{
			Local: session.Local, Remote: session.Remote, RouterID: session.RouterID, HoldTime: session.HoldTime,
			Families: session.Families, AddPathIn: session.AddPathIn, AddPathOut: session.AddPathOut,
			GracefulRestart: session.Restart.Enabled, SentOpen: session.SentOpen, ReceivedOpen: session.ReceivedOpen,
		}
	}
	var r gauge.Readings
	p.read(&r)
	for f := range route.AllFamilies.All() {
		in, out := &r.In[f], &r.Out[f]
		for view, count := range [route.NumViews]int{in.Received, in.Outcomes[rib.Accepted], in.Best, out.Offered, out.Sent} {
			status.Routes[view][f] = uint64(count)
		}
		status.ImportRejected[f] = uint64(in.Received - in.Outcomes[rib.Accepted])
		status.ExportRejected[f] = uint64(out.Rejected + out.TooLong)
		for state, count := range in.ASPA {
			status.ASPA[state][f] = uint64(count)
		}
	}
}
