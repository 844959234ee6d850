package speaker

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

const (
	// auditGap is the least time between two audits.
	auditGap = 500 * time.Millisecond
	// auditRest is how many times an audit's own length the next one waits, so that
	// tables which never rest lose little time to assertions.
	auditRest = 20
)

// Violations returns the assertions that adj-out-post breaks now, peer by peer in the
// configuration's order. It first waits for earlier changes to be worked in.
func (s *Speaker) Violations(ctx context.Context) ([]Violation, error) {
	a, err := s.audit(ctx)
	return a.violations, err
}

// auditBasis is all that an audit's result depends on.
type auditBasis struct {
	config  *Config
	changes uint64
	among   adjribout.Slots
}

func (e *engine) auditBasis() auditBasis {
	among, _ := e.recipients(everyPeer)
	return auditBasis{e.config, e.changes, among}
}

type audited struct {
	auditBasis
	violations []Violation
	busy       time.Duration // on the table's goroutine
}

// A covered peer is one that an audit looks at.
type covered struct {
	slot       adjribout.Slot
	address    netip.Addr
	assertions []policy.Assertion
}

func (s *Speaker) audit(ctx context.Context) (result audited, err error) {
	var (
		audit   adjribout.Audit
		peers   []covered
		visited cursor
	)
	begin := func(e *engine) {
		audit, peers, result.auditBasis = adjribout.Audit{}, nil, e.auditBasis()
		for i := range e.config.Peers {
			if p := e.peers[e.config.Peers[i].Address]; p.sending() {
				peers = append(peers, covered{p.slot, p.config.Address, e.policies.Assertions(p.config)})
				audit.Cover(p.slot, e.policies.Assertions(p.config))
			}
		}
		visited = cursor{done: audit.Empty()}
	}
	for !visited.done {
		if result.config == nil {
			// Half-way through a change, old routes would meet new assertions.
			settling := s.Config()
			if err := s.Settle(ctx); err != nil {
				return audited{}, err
			}
			result.config = settling
		}
		err := s.do(ctx, func(e *engine) {
			if e.config != result.config {
				result.config, peers = nil, nil
				return
			}
			if peers == nil {
				begin(e)
			}
			if !visited.done {
				visited.turn(e.rib, func(id rib.PrefixID, _ route.Prefix) int { return 2 + policyCost*audit.Check(e.out, id) })
				result.busy += time.Since(e.now)
			}
		})
		if err != nil {
			return audited{}, err
		}
	}
	result.violations = violationsOf(&audit, peers)
	return result, nil
}

func violationsOf(audit *adjribout.Audit, peers []covered) (violations []Violation) {
	for _, p := range peers {
		for _, assertion := range p.assertions {
			if found := audit.Found(p.slot, assertion); found.Count > 0 {
				violations = append(violations, Violation{assertion.Name, p.address, sampleOf(found)})
			}
		}
	}
	return violations
}

func sampleOf(s adjribout.Sample) Sample {
	sample := Sample{Count: s.Count}
	for _, prefix := range s.Prefixes {
		sample.Prefixes = append(sample.Prefixes, prefix.Netip())
	}
	return sample
}

// logViolations audits the tables after they have changed, and logs the difference.
func (s *Speaker) logViolations(ctx context.Context) {
	var last audited
	for pause(ctx, max(auditGap, auditRest*last.busy)) {
		last.busy = 0
		if len(s.Config().Assertions) == 0 && len(last.violations) == 0 {
			continue
		}
		var now auditBasis
		if s.do(ctx, func(e *engine) { now = e.auditBasis() }) != nil {
			return
		}
		if now.config == last.config && now.changes == last.changes && now.among.Equal(last.among) {
			continue
		}
		next, err := s.audit(ctx)
		if err != nil {
			return
		}
		for _, news := range violationsBeyond(next.violations, last.violations) {
			s.logOfViolations(news).WithFields(logrus.Fields{"routes": news[0].Routes.Count, "prefixes": news[0].Routes.Prefixes}).
				Error("assertion violated")
		}
		for _, gone := range violationsBeyond(last.violations, next.violations) {
			s.logOfViolations(gone).Info("assertion no longer violated")
		}
		last = next
	}
}

// One leak to a thousand peers makes one line.
func (s *Speaker) logOfViolations(vs []Violation) logrus.FieldLogger {
	return s.log.WithFields(logrus.Fields{"assertion": vs[0].Assertion, "peer": vs[0].Peer, "other-peers": len(vs) - 1})
}

// violationsBeyond returns those that are not among others, grouped by assertion.
func violationsBeyond(violations, others []Violation) (groups [][]Violation) {
	known := make(map[violationKey]bool, len(others))
	for i := range others {
		known[others[i].key()] = true
	}
	for _, v := range violations {
		if known[v.key()] {
			continue
		}
		at := slices.IndexFunc(groups, func(group []Violation) bool { return group[0].Assertion == v.Assertion })
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], v)
	}
	return groups
}

type violationKey struct {
	assertion string
	peer      netip.Addr
}

func (v *Violation) key() violationKey { return violationKey{v.Assertion, v.Peer} }
