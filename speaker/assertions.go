package speaker

import (
	"context"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/core/engine"
)

const (
	// auditGap is the least time between two audits.
	auditGap = 500 * time.Millisecond
	// auditPause is how many times an audit's own length the next one waits, so that
	// tables which always change lose little time to assertions.
	auditPause = 20
)

// Violations returns the assertions that adj-out-post breaks now, peer by peer in the
// configuration's order. It first waits for earlier changes to be worked in.
func (s *Speaker) Violations(ctx context.Context) ([]Violation, error) {
	a, _, err := s.audit(ctx)
	return a.Violations, err
}

// audit also returns how long it kept the table's goroutine busy.
func (s *Speaker) audit(ctx context.Context) (result engine.Audit, busy time.Duration, err error) {
	settle := func() (*Config, error) { return s.Config(), s.Settle(ctx) }
	result, err = engine.RunAudit(settle, func(f func(*engine.Engine)) error {
		return s.do(ctx, func(e *engine.Engine) {
			start := time.Now()
			f(e)
			busy += time.Since(start)
		})
	})
	return result, busy, err
}

// logViolations audits the tables after they have changed, and logs the difference.
func (s *Speaker) logViolations(ctx context.Context) {
	var last engine.Audit
	var busy time.Duration
	for pause(ctx, max(auditGap, auditPause*busy)) {
		busy = 0
		if len(s.Config().Assertions) == 0 && len(last.Violations) == 0 {
			continue
		}
		var now engine.AuditBasis
		if s.do(ctx, func(e *engine.Engine) { now = e.Inspect().AuditBasis() }) != nil {
			return
		}
		if now.Equal(last.Basis) {
			continue
		}
		next, took, err := s.audit(ctx)
		if err != nil {
			return
		}
		for _, added := range violationsBeyond(next.Violations, last.Violations) {
			s.logOfViolations(added).WithFields(logrus.Fields{"routes": added[0].Routes.Count, "prefixes": added[0].Routes.Prefixes}).
				Error("assertion violated")
		}
		for _, gone := range violationsBeyond(last.Violations, next.Violations) {
			s.logOfViolations(gone).Info("assertion no longer violated")
		}
		last, busy = next, took
	}
}

// One leak to a thousand peers makes one line.
func (s *Speaker) logOfViolations(vs []Violation) logrus.FieldLogger {
	return s.log.WithFields(logrus.Fields{"assertion": vs[0].Assertion, "peer": vs[0].Peer, "other-peers": len(vs) - 1})
}

// violationsBeyond returns those that are not among others, grouped by assertion.
func violationsBeyond(violations, others []Violation) (groups [][]Violation) {
	known := make(map[engine.ViolationKey]bool, len(others))
	for i := range others {
		known[engine.KeyOf(&others[i])] = true
	}
	for _, v := range violations {
		if known[engine.KeyOf(&v)] {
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
