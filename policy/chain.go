package policy

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
)

// A Fingerprint identifies behaviour, and can be compared across compiles. Equal
// fingerprints mean equal results for every route. Names, the order within a list, and
// rules that cannot be reached do not count.
type Fingerprint [sha256.Size]byte

// A Rule is one compiled rule, a member filter, or a built-in default.
type Rule struct {
	// Reason is n of the Euro-IX community RS:1101:n, or 0.
	Reason uint32

	name        string
	when        *condition
	edits       []edit
	action      config.Action
	fingerprint Fingerprint
	prefixSets  []*prefixSet // those that a configured rule matches on
	remark      string       // what a rule that does nothing tells a trace
}

// String names the rule, as in "from-members/registered" or "filters/first-as".
func (r *Rule) String() string { return r.name }

// These rules are built in, and appear in no configuration.
var (
	endOfChain      = newRule("end of chain", always, nil, config.Reject, 0)
	noImportPolicy  = newRule("no import policy (RFC 8212)", always, nil, config.Reject, 0)
	noExportPolicy  = newRule("no export policy (RFC 8212)", always, nil, config.Reject, 0)
	internalDefault = newRule("internal peer without policy", always, nil, config.Accept, 0)
	passedFilters   = newRule("filters/passed", always, nil, config.Accept, 0)
	attrsTooLarge   = newRule("attribute too large after policy", always, nil, config.Reject, 0)
)

func newRule(name string, when *condition, edits []edit, action config.Action, reason uint32) *Rule {
	if action == config.Reject {
		edits = nil
	}
	text := fmt.Appendf(nil, "%s %d %s", action, reason, when.id)
	for _, change := range edits {
		text = fmt.Appendf(text, "; %s", change.id)
	}
	return &Rule{Reason: reason, name: name, when: when, edits: edits, action: action, fingerprint: sha256.Sum256(text)}
}

// newRemark returns a rule that only a trace runs.
func newRemark(name string, when *condition, remark string) *Rule {
	rule := newRule(name, when, nil, config.Continue, 0)
	rule.remark = remark
	return rule
}

// final reports whether the rule ends the chain for every route.
func (r *Rule) final() bool { return r.when == always && r.action != config.Continue }

// A Chain is a list of rules, specialised for one use. Its last rule is final.
type Chain struct {
	rules         []*Rule
	traced        []*Rule // the same, with the remarks
	perPrefix     bool
	readsValidity bool
	partition     *Partition
	prefetched    []*prefixSet
	fingerprint   Fingerprint
}

// Fingerprint covers the chain's rules and the content of the sets they use.
func (c *Chain) Fingerprint() Fingerprint { return c.fingerprint }

// PerPrefix reports whether routes of one family and source, with equal
// attributes, may get different verdicts.
func (c *Chain) PerPrefix() bool { return c.perPrefix }

// ReadsValidity reports whether a verdict can depend on origin validation or on ASPA.
func (c *Chain) ReadsValidity() bool { return c.readsValidity }

// AcceptsAll reports whether the chain accepts every route unchanged.
func (c *Chain) AcceptsAll() bool { return c.AcceptAllRule() != nil }

// AcceptAllRule returns the rule by which the chain accepts every route unchanged, or nil.
func (c *Chain) AcceptAllRule() *Rule {
	if first := c.rules[0]; first.final() && first.action == config.Accept && len(first.edits) == 0 {
		return first
	}
	return nil
}

// A chainKey includes the rules' names, so that a verdict never names another peer's rule.
type chainKey struct{ behaviour, names Fingerprint }

// intern drops the rules that cannot have an effect, and returns the one Chain
// that holds the rest.
func (s *Set) intern(rules []*Rule) *Chain {
	c := new(Chain)
	behaviour, names := sha256.New(), []byte(nil)
	for _, rule := range append(rules, endOfChain) {
		if rule.when != never && rule.remark != "" {
			c.traced, names = append(c.traced, rule), append(append(names, rule.name...), rule.fingerprint[:]...)
		}
		if rule.when == never || rule.action == config.Continue && len(rule.edits) == 0 {
			continue
		}
		c.rules, c.traced = append(c.rules, rule), append(c.traced, rule)
		c.perPrefix = c.perPrefix || rule.when.scope != ofAttrs
		c.readsValidity = c.readsValidity || strings.Contains(rule.when.id, validityIDPrefix)
		behaviour.Write(rule.fingerprint[:])
		names = append(append(names, rule.name...), 0)
		if rule.final() {
			break
		}
	}
	behaviour.Sum(c.fingerprint[:0])
	key := chainKey{c.fingerprint, sha256.Sum256(names)}
	if known, ok := s.chains[key]; ok {
		return known
	}
	s.chains[key] = c
	return c
}
