package engine

import (
	"net/netip"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// An AuditBasis is all that an audit's result depends on.
type AuditBasis struct {
	config  *config.Config
	changes uint64
	among   adjribout.Slots
}

// Equal reports whether two audits must have the same result.
func (b AuditBasis) Equal(other AuditBasis) bool {
	return b.config == other.config && b.changes == other.changes && b.among.Equal(other.among)
}

// AuditBasis returns the basis of an audit that began now.
func (i Inspector) AuditBasis() AuditBasis {
	e := i.engine
	among, _ := e.recipients(everyPeer)
	return AuditBasis{e.config, e.changes, among}
}

// An Audit is the assertions that adj-out-post breaks.
type Audit struct {
	Basis      AuditBasis
	Violations []Violation
}

// An auditedPeer is a peer that an audit looks at.
type auditedPeer struct {
	slot       adjribout.Slot
	address    netip.Addr
	assertions []policy.Assertion
}

// RunAudit checks adj-out-post, a turn at a time. settle returns the configuration in force,
// and then waits until the tables have applied it.
func RunAudit(settle func() (*config.Config, error), do Do) (result Audit, err error) {
	var (
		audit   adjribout.Audit
		peers   []auditedPeer
		visited cursor
	)
	begin := func(e *Engine) {
		audit, peers, result.Basis = adjribout.Audit{}, nil, e.Inspect().AuditBasis()
		for i := range e.config.Peers {
			if p := e.peers[e.config.Peers[i].Address]; p.sending() {
				peers = append(peers, auditedPeer{p.slot, p.config.Address, e.policies.Assertions(p.config)})
				audit.Cover(p.slot, e.policies.Assertions(p.config))
			}
		}
		visited = cursor{done: audit.Empty()}
	}
	for !visited.done {
		if result.Basis.config == nil {
			// Half-way through a change, old routes would meet new assertions.
			result.Basis.config, err = settle()
			if err != nil {
				return Audit{}, err
			}
		}
		err := do(func(e *Engine) {
			if e.config != result.Basis.config {
				result.Basis.config, peers = nil, nil
				return
			}
			if peers == nil {
				begin(e)
			}
			if !visited.done {
				visited.turn(e.rib, func(id rib.PrefixID, _ route.Prefix) int { return 2 + policyCost*audit.Check(e.out, id) })
			}
		})
		if err != nil {
			return Audit{}, err
		}
	}
	result.Violations = violationsOf(&audit, peers)
	return result, nil
}

func violationsOf(audit *adjribout.Audit, peers []auditedPeer) (violations []Violation) {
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

// A ViolationKey is equal for violations of one assertion towards one peer.
type ViolationKey struct {
	assertion string
	peer      netip.Addr
}

// KeyOf returns the key of a violation.
func KeyOf(v *Violation) ViolationKey { return ViolationKey{v.Assertion, v.Peer} }
