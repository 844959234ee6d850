package speaker

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/policy"
)

// errOvertaken ends a plan whose starting point is no longer in force.
var errOvertaken = errors.New("the configuration changed during the plan")

// planning admits one plan at a time, so that plans take one core of the process at most.
var planning = make(chan struct{}, 1)

// Plan says what Apply would do with a configuration, and changes nothing. Routing goes
// on meanwhile, and plans take turns.
//
// Differences are those of the moment after: a session that resets has lost its routes.
// Violations also cover its return with the same routes. Peers that are down, and the
// VRPs of caches that are not connected yet, are beyond a plan's knowledge.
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
		p := planner{from: s.Config(), to: cfg, policies: policies, do: func(f func(*engine)) error { return s.do(ctx, f) }}
		stations, err := s.Stations(ctx)
		if err != nil {
			return Plan{}, err
		}
		for _, st := range stations {
			if st.State == "up" || st.State == "dumping" {
				p.connected = append(p.connected, st.Config.Name)
			}
		}
		if err := s.Settle(ctx); err != nil {
			return Plan{}, err
		}
		if plan, err := p.plan(); !errors.Is(err, errOvertaken) {
			return plan, err
		}
	}
}

// A planner tries a configuration on shadows of a settled engine.
type planner struct {
	from, to  *Config
	policies  *policy.Set // of to
	connected []string    // the names of stations
	do        func(func(*engine)) error

	original original
	vrps     *rpki.Change // nil if they stay as they are
}

// read has a turn with the live engine.
func (p *planner) read(f func(*engine)) error {
	var overtaken error
	err := p.do(func(e *engine) {
		if e.config != p.from {
			overtaken = errOvertaken
			return
		}
		f(e)
	})
	return errors.Join(err, overtaken)
}

func (p *planner) plan() (Plan, error) {
	if err := p.read(func(e *engine) { p.original = e.original() }); err != nil {
		return Plan{}, err
	}
	if r := p.to.RPKI; r != nil && len(r.Files) > 0 {
		current, _ := p.original.validator.(*rpki.Table)
		change, changed, err := rpki.PreviewFiles(current, r)
		if err != nil {
			return Plan{}, err
		}
		if changed && len(r.Caches) == 0 {
			p.vrps = &change
		}
	}
	s, err := p.rehearse(false)
	if err != nil {
		return Plan{}, err
	}
	plan := Plan{Peers: s.peerPlans(), LocRIB: s.locRIB.result(), Bounces: p.bounces(s), Violations: s.violations()}
	if len(p.to.Assertions) == 0 || !slices.ContainsFunc(s.doubles, func(d *double) bool { return d.mayReturn(p.to) }) {
		return plan, nil
	}
	s, err = p.rehearse(true)
	if err != nil {
		return Plan{}, err
	}
	plan.Violations = worseOf(plan.Violations, s.violations())
	return plan, nil
}

// rehearse runs the change through a shadow. A session that passes its limit half-way
// takes the routes of earlier pages with it, so the run is then repeated without it.
func (p *planner) rehearse(withReturns bool) (*shadow, error) {
	overLimit := map[netip.Addr]bool{}
	for {
		s := newShadow(p, overLimit, withReturns)
		if err := s.run(p); err != nil {
			return nil, err
		}
		known := len(overLimit)
		for _, d := range s.doubles {
			if d.passedLimit() {
				overLimit[d.address] = true
			}
		}
		if len(overLimit) == known {
			return s, nil
		}
	}
}

func (p *planner) bounces(s *shadow) (bounces []Bounce) {
	for _, name := range p.connected {
		from := bmpexport.Setting{Config: p.from, Policies: p.original.policies, Station: p.from.Station(name)}
		to := bmpexport.Setting{Config: p.to, Policies: p.policies, Station: p.to.Station(name)}
		if from.Station == nil || to.Station == nil || !bmpexport.SameTransport(from.Station, to.Station) {
			continue
		}
		if bmpexport.Bounces(from, to, route.AllFamilies, false) {
			bounces = append(bounces, Bounce{Station: name})
		}
		for _, d := range s.doubles {
			from.Peer, to.Peer = p.from.Peer(d.address), p.to.Peer(d.address)
			if !d.up || d.source.Closed() {
				continue
			}
			if bmpexport.Bounces(from, to, d.session.Families, policyChanged(from.Policies, to.Policies, from.Peer, to.Peer)) {
				bounces = append(bounces, Bounce{name, d.address})
			}
		}
	}
	return bounces
}

// worseOf unites two lists, and keeps the larger count where both have a violation.
func worseOf(violations, others []Violation) []Violation {
	places := make(map[violationKey]int, len(violations))
	for i := range violations {
		places[violations[i].key()] = i
	}
	for _, v := range others {
		if i, both := places[v.key()]; !both {
			violations = append(violations, v)
		} else if v.Routes.Count > violations[i].Routes.Count {
			violations[i] = v
		}
	}
	return violations
}
