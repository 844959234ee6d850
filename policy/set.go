// Package policy compiles a configuration's chains, member filters and control
// communities, and evaluates them. A chain is specialised for its peer at compile time, so
// conditions on the peer cost nothing per route. Compiled values never change and may be
// shared; an [Evaluator] belongs to one goroutine. The package uses no routing table,
// socket, clock or logger.
package policy

import (
	"fmt"
	"net/netip"
	"regexp"
	"sync"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Set is all the policy of one configuration. It is safe for concurrent use.
type Set struct {
	cfg     *config.Config
	control *Control
	prelude communityRules
	routers map[uint32][]netip.Addr // the peers' addresses, by AS
	peers   map[*config.Peer]peerChains

	blackholing bool // some peer may blackhole

	mu         sync.Mutex // guards the caches below
	chains     map[chainKey]*Chain
	rules      map[ruleKey]*Rule // those that are the same for every peer
	prefixSets map[*config.PrefixSet]*prefixSet
	asSets     map[*config.ASSet]string
	patterns   map[string]*route.PathPattern
	outermost  map[*config.WhoisDump][]config.WhoisRecord
}

type peerChains struct {
	in, out    *Chain
	assertions []Assertion
}

// An Assertion's chain accepts the routes that violate it.
type Assertion struct {
	Name  string
	Chain *Chain
}

// Compile prepares every chain that the configuration uses. It may take a
// second for millions of prefix entries; the Set's methods are then quick.
func Compile(cfg *config.Config) (*Set, error) {
	s := &Set{
		cfg:        cfg,
		control:    newControl(cfg.ASN, cfg.Control),
		routers:    map[uint32][]netip.Addr{},
		peers:      make(map[*config.Peer]peerChains, len(cfg.Peers)),
		chains:     map[chainKey]*Chain{},
		rules:      map[ruleKey]*Rule{},
		prefixSets: map[*config.PrefixSet]*prefixSet{},
		asSets:     map[*config.ASSet]string{},
		patterns:   map[string]*route.PathPattern{},
		outermost:  map[*config.WhoisDump][]config.WhoisRecord{},
	}
	s.prelude = newCommunityRules(s.control)
	for i := range cfg.Peers {
		p := &cfg.Peers[i]
		s.routers[p.ASN] = append(s.routers[p.ASN], p.Address)
		s.blackholing = s.blackholing || p.Blackholing
	}
	for i := range cfg.Peers {
		s.peers[&cfg.Peers[i]] = s.compilePeer(&cfg.Peers[i])
	}
	s.partitionExports()
	for i := range cfg.Stations {
		s.Filter(&cfg.Stations[i], nil)
		for j := range cfg.Peers {
			s.Filter(&cfg.Stations[i], &cfg.Peers[j])
		}
	}
	return s, nil
}

// Import returns the chain for routes from a peer: its member filters, then
// its own chain.
func (s *Set) Import(peer *config.Peer) *Chain { return s.chainsOf(peer).in }

// Export returns the chain for routes to a peer. Peers for whom the same rules
// remain get the same pointer.
func (s *Set) Export(peer *config.Peer) *Chain { return s.chainsOf(peer).out }

// Assertions returns the assertions that cover a peer.
func (s *Set) Assertions(peer *config.Peer) []Assertion { return s.chainsOf(peer).assertions }

// Filter returns the chain that filters what a station is sent about a peer, or about
// Loc-RIB if peer is nil. It returns nil if the station has no filter.
func (s *Set) Filter(st *config.Station, peer *config.Peer) *Chain {
	if st.Filter == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	b := builder{Set: s, to: peer}
	return s.intern(b.appendChain(nil, st.Filter))
}

// Control returns the control communities.
func (s *Set) Control() *Control { return s.control }

func (s *Set) chainsOf(peer *config.Peer) peerChains {
	if chains, ok := s.peers[peer]; ok {
		return chains
	}
	return s.compilePeer(peer)
}

func (s *Set) compilePeer(peer *config.Peer) peerChains {
	s.mu.Lock()
	defer s.mu.Unlock()
	in, out := builder{Set: s, from: peer}, builder{Set: s, to: peer}
	chains := peerChains{
		in:  s.intern(in.appendPeerChain(in.memberRules(), peer.Import, importDefault(peer))),
		out: s.intern(out.appendPeerChain(nil, peer.Export, exportDefault(peer))),
	}
	s.notePrefetched(chains.in, peer)
	for i := range s.cfg.Assertions {
		if a := &s.cfg.Assertions[i]; a.Peers.Covers(peer) {
			violated := newRule(a.Name, out.match(&a.Never), nil, config.Accept, 0)
			chains.assertions = append(chains.assertions, Assertion{a.Name, s.intern([]*Rule{violated})})
		}
	}
	return chains
}

func importDefault(peer *config.Peer) *Rule {
	switch {
	case peer.Filters != nil:
		return passedFilters
	case peer.Type.External():
		return noImportPolicy
	default:
		return internalDefault
	}
}

func exportDefault(peer *config.Peer) *Rule {
	if peer.Type.External() {
		return noExportPolicy
	}
	return internalDefault
}

// A builder compiles rules for one use. The caller holds Set.mu.
type builder struct {
	*Set
	from *config.Peer // nil: the source is known only route by route
	to   *config.Peer // nil: the routes go to no peer

	// These record what the rule that is being compiled depends on.
	specialised bool // it depends on from or to
	matchedSets []*prefixSet
}

// A ruleKey identifies a rule by its position in a policy.
type ruleKey struct {
	policy *config.Policy
	index  int
}

func (b *builder) appendPeerChain(rules []*Rule, chain config.Chain, fallback *Rule) []*Rule {
	if chain == nil {
		return append(rules, fallback)
	}
	return b.appendChain(rules, chain)
}

func (b *builder) appendChain(rules []*Rule, chain config.Chain) []*Rule {
	for _, policy := range chain {
		for i := range policy.Rules {
			if rule := b.rule(ruleKey{policy, i}); rule != nil {
				rules = append(rules, rule)
			}
		}
	}
	return rules
}

// rule returns nil for a rule that cannot match in this use.
func (b *builder) rule(key ruleKey) *Rule {
	if rule, ok := b.rules[key]; ok {
		return rule
	}
	source := &key.policy.Rules[key.index]
	b.specialised, b.matchedSets = false, nil
	var rule *Rule
	if when := b.match(&source.Match); when != never {
		rule = newRule(ruleName(key), when, compileEdits(&source.Set), source.Action, 0)
		rule.prefixSets = b.matchedSets
	}
	if !b.specialised {
		b.rules[key] = rule
	}
	return rule
}

func ruleName(key ruleKey) string {
	switch name := key.policy.Rules[key.index].Name; {
	case name != "":
		return key.policy.Name + "/" + name
	case len(key.policy.Rules) == 1:
		return key.policy.Name
	default:
		return fmt.Sprintf("%s/#%d", key.policy.Name, key.index+1)
	}
}

func (s *Set) pattern(re *regexp.Regexp) *route.PathPattern {
	p, ok := s.patterns[re.String()]
	if !ok {
		p = route.CompilePathPattern(re)
		s.patterns[re.String()] = p
	}
	return p
}
