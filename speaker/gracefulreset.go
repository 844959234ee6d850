package speaker

import (
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/policy"
)

// keptRoutes is what a peer must still have after a reset that does not drop its routes.
type keptRoutes struct {
	peer   *peer
	latest *peering.Negotiated
	source *rib.Source
	stale  [route.NumFamilies]staleness
}

// configureKeepingStale is configure for an engine with real sessions. configure drops
// the routes of each session that it resets, but those of one that gets a graceful
// Cease must stay (RFC 8538 §4). They are out of its reach meanwhile, and become stale
// when the session is down.
func (e *engine) configureKeepingStale(cfg *Config, policies *policy.Set) {
	var kept []keptRoutes
	for i := range cfg.Peers {
		next := &cfg.Peers[i]
		p := e.peers[next.Address]
		if p == nil || p.source == nil || session.ResetFor(e.config, cfg, p.config, next) != peering.GracefulReset ||
			!p.latest.Restart.SurvivesCease() {
			continue
		}
		if p.link != nil {
			e.letGo(p.link)
		}
		kept = append(kept, keptRoutes{p, p.latest, p.source, p.stale})
		p.source = nil
	}
	e.configure(cfg, policies)

	// The same change may have altered any rule for these routes, in either direction.
	var c change
	for _, k := range kept {
		p := k.peer
		p.latest, p.source, p.stale = k.latest, k.source, k.stale
		p.source.Kind, c.export = sourceKinds[p.config.Type], true
		e.alignImport(p, &c)
		e.reimport(p.source, &c)
		e.alignExport(p, &c)
	}
	e.carryOut(&c)
}
