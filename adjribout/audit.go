package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// An Audit counts the routes of adj-out-post that break assertions. A chain runs once
// for an entry, however many peers it covers. The zero value asserts nothing.
type Audit struct {
	checks    []*check
	index     map[policy.Assertion]*check
	evaluator policy.Evaluator
	to        peers
}

// A check is an assertion, and the peers for which it has the same chain.
type check struct {
	policy.Assertion
	among Slots
	found tally
}

// A sentRoute is an entry of adj-out-post, with what must outlast its path.
type sentRoute struct {
	entry
	from *Origin
	aspa route.ASPAState
	// key is equal for routes that replace each other at a peer.
	key uint64
}

// Cover adds a peer's assertions.
func (a *Audit) Cover(slot Slot, assertions []policy.Assertion) {
	for _, assertion := range assertions {
		c := a.index[assertion]
		if c == nil {
			if a.index == nil {
				a.index = map[policy.Assertion]*check{}
			}
			c = &check{Assertion: assertion}
			a.checks, a.index[assertion] = append(a.checks, c), c
		}
		c.among.Add(slot)
	}
}

// Empty reports whether no peer is covered.
func (a *Audit) Empty() bool { return len(a.checks) == 0 }

// Check audits a prefix, and returns how many chains it ran.
func (a *Audit) Check(t *Table, id rib.PrefixID) (runs int) {
	prefix, _ := t.store.rib.Prefix(id)
	for e := range t.store.entriesOf(id) {
		if e.kind&sent == 0 {
			continue
		}
		s := sentRoute{entry: *e, from: t.index.originOf(t.store.rib.Source(e.source))}
		s.aspa = t.store.rib.Path(t.store.routeOf(id, e).Path).ASPA()
		for _, c := range a.checks {
			runs++
			if a.breaks(t.selector, c, prefix, &s) {
				c.found.add(a.to, prefix)
			}
		}
	}
	return runs
}

// breaks reports whether a route breaks a check, and leaves in a.to for whom.
func (a *Audit) breaks(t *selector, c *check, prefix route.Prefix, s *sentRoute) bool {
	a.to.Reset(len(c.among.bits))
	if !a.to.Intersect(c.among.bits, t.sets.peers(s.to)) {
		return false
	}
	r := policy.Route{Prefix: prefix, Attrs: t.rib.Attrs.Bytes(s.attrs), Validity: s.validity, ASPA: s.aspa, From: &s.from.Source}
	broken := a.evaluator.Run(c.Chain, &r).Accept
	t.rib.AddWork(a.evaluator.TakeWork())
	return broken
}

// Found returns the routes to a peer that break one of its assertions.
func (a *Audit) Found(slot Slot, assertion policy.Assertion) Sample {
	if c := a.index[assertion]; c != nil {
		return c.found.of(slot)
	}
	return Sample{}
}
