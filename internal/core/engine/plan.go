package engine

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// ErrConfigChanged ends a plan whose starting point is no longer in force.
var ErrConfigChanged = errors.New("the configuration changed during the plan")

// A Planner tries a configuration on shadows of a settled engine.
type Planner struct {
	From, To *config.Config
	Policies *policy.Set // of To
	Do       Do
	// PreviewVRPs returns what To would do to the VRPs, or nil.
	PreviewVRPs func(current rib.Validator, next *config.RPKI) (*VRPChange, error)
	Bounces     func(*Change) []Bounce

	original original
	vrps     *VRPChange // nil if they stay as they are
}

// read runs f on the live engine.
func (p *Planner) read(f func(*Engine)) error {
	var changed error
	err := p.Do(func(e *Engine) {
		if e.config != p.From {
			changed = ErrConfigChanged
			return
		}
		f(e)
	})
	return errors.Join(err, changed)
}

// Plan says what the change would do.
func (p *Planner) Plan() (Plan, error) {
	if err := p.read(func(e *Engine) { p.original = e.original() }); err != nil {
		return Plan{}, err
	}
	var err error
	p.vrps, err = p.PreviewVRPs(p.original.validator, p.To.RPKI)
	if err != nil {
		return Plan{}, err
	}
	s, err := p.dryRun(false)
	if err != nil {
		return Plan{}, err
	}
	plan := Plan{Peers: s.peerPlans(), LocRIB: s.locRIB.result(), Bounces: p.Bounces(p.change(s)), Violations: s.violations()}
	if len(p.To.Assertions) == 0 || !slices.ContainsFunc(s.copies, func(sp *shadowPeer) bool { return sp.mayReturn(p.To) }) {
		return plan, nil
	}
	s, err = p.dryRun(true)
	if err != nil {
		return Plan{}, err
	}
	plan.Violations = worseOf(plan.Violations, s.violations())
	return plan, nil
}

// dryRun runs the change through a shadow. A session that passes its limit half-way
// takes the routes of earlier pages with it, so the run is then repeated without it.
func (p *Planner) dryRun(withReturns bool) (*shadow, error) {
	overLimit := map[netip.Addr]bool{}
	for {
		s := newShadow(p, overLimit, withReturns)
		if err := s.run(p); err != nil {
			return nil, err
		}
		known := len(overLimit)
		for _, sp := range s.copies {
			if sp.passedLimit() {
				overLimit[sp.address] = true
			}
		}
		if len(overLimit) == known {
			return s, nil
		}
	}
}

// A Change is what decides which peers a plan bounces.
type Change struct {
	From, To                 *config.Config
	FromPolicies, ToPolicies *policy.Set
	Kept                     []KeptSession
}

// A KeptSession is a session that stays up through a change.
type KeptSession struct {
	Address       netip.Addr
	Families      route.Families
	PolicyChanged bool
}

func (p *Planner) change(s *shadow) *Change {
	c := &Change{From: p.From, To: p.To, FromPolicies: p.original.policies, ToPolicies: p.Policies}
	for _, sp := range s.copies {
		if sp.up && !sp.ends() {
			c.Kept = append(c.Kept, KeptSession{sp.address, sp.session.Families, sp.bounced})
		}
	}
	return c
}

// worseOf unites two lists, and keeps the larger count where both have a violation.
func worseOf(violations, others []Violation) []Violation {
	places := make(map[ViolationKey]int, len(violations))
	for i := range violations {
		places[KeyOf(&violations[i])] = i
	}
	for _, v := range others {
		if i, both := places[KeyOf(&v)]; !both {
			violations = append(violations, v)
		} else if v.Routes.Count > violations[i].Routes.Count {
			violations[i] = v
		}
	}
	return violations
}
