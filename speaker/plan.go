package speaker

import (
	"context"
	"errors"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/policy"
)

// planning admits one plan at a time, so that plans take one core of the process at most.
var planning = make(chan struct{}, 1)

// Plan says what Apply would do with a configuration, and changes nothing. Routing goes
// on meanwhile, and plans take turns.
//
// Differences are those of the moment after: a session that resets has lost its routes.
// Violations also cover its return with the same routes. Peers that are down, and the
// VRPs of caches that are not connected yet, are unknown to a plan.
func (s *Speaker) Plan(ctx context.Context, cfg *Config) (Plan, error) {
	select {
	case planning <- struct{}{}:
		defer func() { <-planning }()
	case <-ctx.Done():
		return Plan{}, ctx.Err()
	}
	policies, err := policy.Compile(cfg)
	if err != nil {
		return Plan{}, err
	}
	for {
		p := engine.Planner{From: s.Config(), To: cfg, Policies: policies, Do: s.doer(ctx), PreviewVRPs: previewVRPs}
		stations, err := s.Stations(ctx)
		if err != nil {
			return Plan{}, err
		}
		var connected []string
		for _, st := range stations {
			if st.State == "up" || st.State == "dumping" {
				connected = append(connected, st.Config.Name)
			}
		}
		p.Bounces = func(c *engine.Change) []Bounce { return bounces(c, connected) }
		if err := s.Settle(ctx); err != nil {
			return Plan{}, err
		}
		if plan, err := p.Plan(); !errors.Is(err, engine.ErrConfigChanged) {
			return plan, err
		}
	}
}

// previewVRPs reads the files of a configuration. It returns nil if the VRPs would stay as
// they are, or if that cannot be known.
func previewVRPs(current rib.Validator, next *config.RPKI) (*engine.VRPChange, error) {
	if next == nil || len(next.Files) == 0 {
		return nil, nil
	}
	table, _ := current.(*rpki.Table)
	change, changed, err := rpki.PreviewFiles(table, next)
	if err != nil || !changed || len(next.Caches) > 0 {
		return nil, err
	}
	return new(vrpChangeOf(change)), nil
}

// bounces lists what a change would bounce on the stations with those names.
func bounces(c *engine.Change, connected []string) (bounces []Bounce) {
	for _, name := range connected {
		from := bmpexport.Setting{Config: c.From, Policies: c.FromPolicies, Station: c.From.Station(name)}
		to := bmpexport.Setting{Config: c.To, Policies: c.ToPolicies, Station: c.To.Station(name)}
		if from.Station == nil || to.Station == nil || !bmpexport.SameTransport(from.Station, to.Station) {
			continue
		}
		if bmpexport.Bounces(from, to, route.AllFamilies, false) {
			bounces = append(bounces, Bounce{Station: name})
		}
		for _, kept := range c.Kept {
			from.Peer, to.Peer = c.From.Peer(kept.Address), c.To.Peer(kept.Address)
			if bmpexport.Bounces(from, to, kept.Families, kept.PolicyChanged) {
				bounces = append(bounces, Bounce{Station: name, Peer: kept.Address})
			}
		}
	}
	return bounces
}
