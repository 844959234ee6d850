package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"reflect"
	"regexp"
	"regexp/syntax"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/core/route"
)

var policySection = named(listOf(defined("rule", ruleKeys), 0, maxRules), func(v value, name string, rules *[]Rule) {
	if name == AcceptAll || name == RejectAll {
		v.fail("%s is built in; choose another name", name)
		return
	}
	v.d.cfg.Policies[name] = &Policy{Name: name, Rules: *rules}
	for i, r := range *rules {
		if r.Action != Continue && reflect.ValueOf(r.Match).IsZero() && i+1 < len(*rules) {
			v.item(i + 1).warn("is never reached: the rule before it ends the chain for every route")
			break
		}
	}
})

var chain = each(adding(lookup(wordSchema, func(v value, name string) (*Policy, error) {
	if p := v.d.cfg.Policies[name]; p != nil {
		return p, nil
	}
	return nil, v.d.undefined("policy", name, maps.Keys(v.d.cfg.Policies))
}), func(_ value, c *Chain, p *Policy) { *c = append(*c, p) }), 0, maxChain)

var ruleKeys = object(
	field("name", "The rule's name in verdicts.", identifier, func(r *Rule) *string { return &r.Name }),
	field("match", "Conditions, all of which must hold. Default: every route.", match, func(r *Rule) *Match { return &r.Match }),
	field("set", "Changes to a route that matches.", setKeys, func(r *Rule) *Set { return &r.Set }),
	field("action", "Ends the chain. Default: go on to the next rule.", enum[Action](actionNames), func(r *Rule) *Action { return &r.Action }),
).then(func(v value, _ *Rule) {
	// The usual cause is an action that was indented as a separate rule by mistake.
	if (v.isMap() || v.isNull()) && !v.has("set") && !v.has("action") {
		v.warn("has neither set nor action, so it does nothing")
	}
})

var (
	matchKeys = newMatchKeys()
	// A blank match is refused. It would match every route, but it is more likely that a
	// condition was lost by mistake.
	match = defined("match", matchKeys).then(func(v value, _ *Match) {
		if v.isNull() {
			v.fail("is blank; write a condition, or {} for every route")
		}
	})
)

func newMatchKeys() reader[Match] {
	var keys reader[Match]
	negated := defined("match", reader[Match]{read: func(v value, m *Match) {
		if keys.try(v, m) && len(v.node.Content) == 0 {
			v.fail("needs a condition")
		}
	}})
	keys = object(
		field("prefix", "Prefixes, each with an optional ge and le.", inlinePrefixes, func(m *Match) **PrefixSet { return &m.Prefix }),
		field("prefix-set", "Names of prefix sets.", listOf(prefixSetName, 1, maxList), func(m *Match) *[]*PrefixSet { return &m.PrefixSets }),
		field("family", "The route's family.", families, func(m *Match) *route.Families { return &m.Families }),
		field("origin-as", "The last AS of the path: numbers, ranges or names of AS sets.", asList, func(m *Match) *[]*ASSet { return &m.OriginAS }),
		field("neighbor-as", "The first AS of the path.", asList, func(m *Match) *[]*ASSet { return &m.NeighborAS }),
		field("as-path-contains", "An AS anywhere in the path.", asList, func(m *Match) *[]*ASSet { return &m.PathContains }),
		field("as-path-length", "A length, or a range such as 3-5 or 33-.",
			listOf(numberRange("a path length", math.MaxUint16), 1, maxList), func(m *Match) *[]Range { return &m.PathLength }),
		field("as-path", "A regular expression over the path, where _ is the edge of an AS number; or a BIRD mask such as [= * 174 * =].",
			listOf(lookup(wordSchema, compilePathPattern), 1, maxList), func(m *Match) *[]*regexp.Regexp { return &m.PathPatterns }),
		field("community", "Standard, large or extended communities; a field may be * or a range.",
			communityPatterns, func(m *Match) *[]CommunityPattern { return &m.Communities }),
		field("next-hop", "Addresses or prefixes that hold the next hop.", listOf(network, 1, maxList), func(m *Match) *[]netip.Prefix { return &m.NextHop }),
		field("rpki", "The result of origin validation.", listOf(validity, 1, maxList), func(m *Match) *[]route.Validity { return &m.RPKI }),
		field("aspa", "The result of verifying the AS path against ASPA records.", listOf(aspaState, 1, maxList), func(m *Match) *[]route.ASPAState { return &m.ASPA }),
		field("from", "The peer that the route came from, or local.", sourceSelector, func(m *Match) **Selector { return &m.From }),
		field("to", "The peer that the route goes to.", peerSelector, func(m *Match) **Selector { return &m.To }),
		field("not", "A match that must not hold, or a list of them.", listOf(negated, 1, maxList), func(m *Match) *[]Match { return &m.Not }),
	)
	return keys
}

var (
	validity  = enum[route.Validity](namesOf[route.Validity](route.NumValidities)).then(needsRPKI)
	aspaState = enum[route.ASPAState](namesOf[route.ASPAState](route.NumASPAStates)).then(needsRPKI)
)

// needsRPKI warns of any state but the zero one, which is "unchecked".
func needsRPKI[State ~uint8](v value, state *State) {
	if *state != 0 && v.d.cfg.RPKI == nil {
		v.warnOnce("with no rpki section, every route is unchecked, so this never matches")
	}
}

func compilePathPattern(v value, _ string) (*regexp.Regexp, error) {
	pattern := v.node.Value
	if v.node.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0 {
		pattern = strings.TrimSpace(pattern)
	}
	if compiled := v.d.patterns[pattern]; compiled != nil {
		return compiled, nil
	}
	switch {
	case pattern == "":
		return nil, errors.New(`an empty expression matches every path (for the empty path, write "^$")`)
	case len(pattern) > maxText:
		return nil, fmt.Errorf("the expression is longer than the limit of %d bytes", maxText)
	case v.d.patternSteps > maxPatternSteps:
		return nil, fmt.Errorf("the expressions together compile to more than %d steps; use as-sets instead", maxPatternSteps)
	}
	expanded, err := pathExpression(pattern)
	if err != nil {
		return nil, err
	}
	tree, err := syntax.Parse(expanded, syntax.Perl)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, invalid(pattern, "a regular expression: "+bad.Code.String())
	}
	if text := impossibleText(tree); text != "" {
		v.warn("no path holds the text %s: a path is written as 64510 64511 {64512,64513}, and several expressions need a list", quote(text))
	}
	program, err := syntax.Compile(tree.Simplify())
	if err != nil {
		return nil, err
	}
	v.d.patternSteps += len(program.Inst)
	v.d.patterns[pattern], err = regexp.Compile(expanded)
	return v.d.patterns[pattern], err
}

// pathExpression returns an as-path in the syntax of package regexp.
func pathExpression(pattern string) (string, error) {
	if !isPathMask(pattern) {
		return expandBoundaries(pattern), nil
	}
	expression, err := translatePathMask(pattern)
	if err != nil {
		return "", invalid(pattern, "a BIRD path mask: "+err.Error())
	}
	return expression, nil
}

// expandBoundaries replaces _ by an expression for the boundary of an AS number, as on routers.
func expandBoundaries(pattern string) string {
	var out strings.Builder
	escaped, inClass := false, false
	for _, r := range pattern {
		switch {
		case escaped:
			escaped = false
		case r == '\\':
			escaped = true
		case r == '[' || r == ']':
			inClass = r == '['
		case r == '_' && !inClass:
			out.WriteString(`(?:^|$|[ ,{}()\[\]])`)
			continue
		}
		out.WriteRune(r)
	}
	return out.String()
}

var anyUint32 = integer[uint32](0, math.MaxUint32)

var setKeys = object(
	field("replace-community", "The communities that take the place of all the route's, of any kind.",
		pointerTo(each(exactCommunity, 0, maxAdded)), func(s *Set) **Communities { return &s.ReplaceCommunities }),
	field("remove-community", "Communities to remove; a field may be * or a range.", communityPatterns, func(s *Set) *[]CommunityPattern { return &s.RemoveCommunities }),
	field("add-community", "Communities to add.", each(exactCommunity, 1, maxAdded), func(s *Set) *Communities { return &s.AddCommunities }),
	inline("med", "A MULTI_EXIT_DISC, or remove.", orWord("remove", func(s *Set) { s.RemoveMED = true },
		adding(anyUint32, func(_ value, s *Set, med uint32) { s.MED = &med }))),
	field("local-pref", "A LOCAL_PREF.", pointerTo(anyUint32), func(s *Set) **uint32 { return &s.LocalPref }),
	field("prepend", "How many times to prepend our AS, or a map.", prependKeys, func(s *Set) *Prepend { return &s.Prepend }),
	inline("next-hop", "self, or one address for each family.", orWord("self", func(s *Set) { s.NextHopSelf = true },
		adding(nextHops, func(_ value, s *Set, hops [route.NumFamilies]netip.Addr) { s.NextHop = hops }))),
)

var prependTimes = integer[int](1, 32)

var prependKeys = mapOr(
	object(
		inline("asn", "The AS to prepend, or leftmost. Default: ours.", orWord("leftmost", func(p *Prepend) { p.Leftmost = true },
			adding(asNumber, func(_ value, p *Prepend, asn uint32) { p.ASN = asn }))),
		field("times", "How many times. Default: 1.", prependTimes, func(p *Prepend) *int { return &p.Times }),
	),
	adding(prependTimes, func(_ value, p *Prepend, times int) { p.Times = times }),
).from(Prepend{Times: 1}).then(func(v value, p *Prepend) {
	if p.ASN == 0 && !p.Leftmost {
		// A member AS must never show in an AS_SEQUENCE (RFC 5065 §4).
		p.ASN = v.d.cfg.LocalAS(&Peer{Type: External})
	}
})

var assertionKeys = object(
	required(field("name", "The assertion's name in reports.", uniqueName("the assertion"), func(a *Assertion) *string { return &a.Name })),
	field("peers", "The peers that it covers. Default: all.", peerSelector, func(a *Assertion) **Selector { return &a.Peers }),
	required(field("never", "The routes that they must never be sent.", match, func(a *Assertion) *Match { return &a.Never })),
)
