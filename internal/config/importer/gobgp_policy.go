package importer

import (
	"cmp"
	"fmt"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// A policyUse is a policy in one direction, which decides what its neighbour sets mean.
type policyUse struct {
	definition *node
	export     bool
}

// importChain also honours the in-policy of older GoBGP, which ran before import.
func (g *gobgpConversion) importChain(n neighbor) words {
	in, imported := g.chain(n, "in"), g.chain(n, "import")
	switch open := (words{acceptAll}); {
	case slices.Equal(in, open) && slices.Equal(imported, open):
		g.note(nil, "some peers accept every route, as in GoBGP: consider `filters: true` for their groups")
		return imported
	case slices.Equal(in, open):
		return imported
	case slices.Equal(imported, open):
		return in
	}
	g.warn(cmp.Or(n.get("apply-policy.config.in-policy-list"), n.get("apply-policy.config.default-in-policy")),
		"an in-policy and an import policy cannot be joined: the peer rejects every route until you write its import chain")
	return words{rejectAll}
}

func (g *gobgpConversion) chain(n neighbor, direction string) words {
	var chain words
	for _, name := range n.get("apply-policy.config." + direction + "-policy-list").list() {
		if policy := g.policy(name, direction == "export"); policy != "" {
			chain = chain.with(policy)
		}
	}
	return append(chain, n.get("apply-policy.config.default-"+direction+"-policy").choose(map[string]string{
		"": acceptAll, "accept-route": acceptAll, "reject-route": rejectAll,
	}))
}

// policy converts a definition once, and returns its name, or "" if it does nothing.
func (g *gobgpConversion) policy(name *node, export bool) string {
	definition := g.definition("policy-definitions", "name", name)
	use := policyUse{definition, export}
	if _, done := g.policies[use]; !done {
		var rules []rule
		var names namer
		for _, statement := range definition.get("statements").list() {
			if r, does := g.rule(name.verbatim(), statement, export); does {
				r.Name = names.fresh(cmp.Or(statement.get("name").text(), fmt.Sprint("statement-", statement.index+1)))
				rules = append(rules, r)
			}
		}
		switch other := g.policies[policyUse{definition, !export}]; {
		case reflect.DeepEqual(rules, g.out.Policies[other]): // also when there are none
			g.policies[use] = other
		case rules == nil:
			g.policies[use] = ""
		default:
			g.policies[use] = g.names.policies.fresh(name.verbatim())
			g.out.Policies[g.policies[use]] = rules
		}
	}
	return g.policies[use]
}

// A translation turns one statement into a rule.
type translation struct {
	*gobgpConversion
	rule    rule
	never   bool    // it can match no route
	missing []*node // what has no equivalent
}

// rule reports false for a statement that does nothing. One that cannot be
// carried over whole rejects every route that it might have matched.
func (g *gobgpConversion) rule(policy string, statement *node, export bool) (rule, bool) {
	t := translation{gobgpConversion: g}
	conditions, actions := statement.get("conditions"), statement.get("actions")
	t.matchPrefixes(conditions.get("match-prefix-set"))
	t.matchNeighbors(conditions.get("match-neighbor-set"), export)
	t.matchAttributes(conditions.get("bgp-conditions"))
	t.readDisposition(actions.get("route-disposition"))
	t.readChanges(actions.get("bgp-actions"))
	statement.get("name").useAll()
	// A note marks its value as used. Remember the values, so that the other direction
	// reports them too.
	g.unknown[statement] = slices.AppendSeq(g.unknown[statement], statement.unused())
	for _, n := range slices.Concat(t.missing, g.unknown[statement]) {
		t.rule.Action = "reject"
		g.warn(n, "has no equivalent: statement %d of %.60q rejects every route that meets its other conditions, until you rewrite it",
			statement.index+1, policy)
	}
	if t.rule.Action == "reject" {
		t.rule.Set = changes{}
	}
	return t.rule, !t.never && (t.rule.Action != "" || !reflect.ValueOf(t.rule.Set).IsZero())
}

func (t *translation) readDisposition(n *node) {
	if n != nil && n.kind == mapNode { // GoBGP 1
		if n.get("accept-route").flag(false) {
			t.rule.Action = "accept"
		}
		if n.get("reject-route").flag(false) {
			t.rule.Action = "reject"
		}
		return
	}
	t.rule.Action = n.choose(map[string]string{"": "", "none": "", "accept-route": "accept", "reject-route": "reject"})
}

// referredSet returns the set that a condition names, or nil, and how it is to match.
func (t *translation) referredSet(condition *node, parent, kind string) (set *node, option string) {
	option = condition.get("match-set-options").choose(map[string]string{"": "any", "any": "any", "all": "all", "invert": "invert"})
	if name := condition.get(kind + "-set"); name.text() != "" {
		set = t.definition(parent+"."+kind+"-sets", kind+"-set-name", name)
	}
	return set, option
}

// matchList applies GoBGP's options to a list of alternatives.
func (t *translation) matchList(field func(*match) *words, option string, list words) {
	switch {
	case len(list) == 0:
		t.never = t.never || option == "any"
	case option == "invert":
		t.rule.Match.forbid(field, list)
	case option == "all":
		for _, item := range list {
			t.rule.Match.require(field, words{item})
		}
	default:
		t.rule.Match.require(field, list)
	}
}

var lengthRange = regexp.MustCompile(`^(\d{1,3})\.\.(\d{1,3})$`)

func (t *translation) matchPrefixes(condition *node) {
	set, option := t.referredSet(condition, "defined-sets", "prefix")
	if set == nil {
		return
	}
	items := set.get("prefix-list").list()
	if len(items) == 0 { // a set has the family of its entries, and applies to no other
		t.never = true
		return
	}
	name := t.names.sets.name(set.get("prefix-set-name").verbatim())
	if t.out.PrefixSets[name] == nil {
		t.out.PrefixSets[name] = t.prefixEntries(set, items)
	}
	if option == "invert" {
		t.rule.Match.Family = words{familyOf(items[0].get("ip-prefix").prefix().Addr())}
	}
	t.matchList(func(m *match) *words { return &m.PrefixSet }, option, words{name})
}

func (t *translation) prefixEntries(set *node, items []*node) words {
	entries := words{}
	var prefixes []netip.Prefix
	for _, item := range items {
		p, lengths := item.get("ip-prefix").prefix(), item.get("masklength-range")
		least, most := uint32(p.Bits()), uint32(p.Bits())
		if _, err := fmt.Sscanf(lengths.text(), "%d..%d", &least, &most); lengths.text() != "" && (err != nil || !lengthRange.MatchString(lengths.text())) {
			lengths.fail("%.20q is not a range such as 16..24", lengths.text())
		}
		if !p.IsValid() || len(prefixes) > 0 && p.Addr().Is4() != prefixes[0].Addr().Is4() {
			item.fail("needs an ip-prefix, of the same family as the rest of its set")
		}
		if entry, ok := prefixEntry(p, least, most); ok {
			entries = append(entries, entry)
		}
		prefixes = append(prefixes, p)
	}
	slices.SortFunc(prefixes, netip.Prefix.Compare)
	prefixes = slices.Compact(prefixes)
	for i := 1; i < len(prefixes); i++ {
		if prefixes[i-1].Overlaps(prefixes[i]) {
			t.warn(set, "entries are nested: GoBGP tries only the longest that covers a route, and ribglass all of them")
			break
		}
	}
	return entries
}

func (t *translation) matchNeighbors(condition *node, export bool) {
	set, option := t.referredSet(condition, "defined-sets", "neighbor")
	var ranges []netip.Prefix
	for _, item := range set.get("neighbor-info-list").list() {
		if item.kind == mapNode { // GoBGP 1
			item = cmp.Or(item.get("address"), item)
		}
		ranges = append(ranges, item.prefix())
	}
	if ranges == nil { // an empty set always holds, even inverted
		return
	}
	var peers words
	for _, address := range t.addresses {
		if slices.ContainsFunc(ranges, func(p netip.Prefix) bool { return p.Contains(address.WithZone("")) }) {
			peers = append(peers, address.String())
		}
	}
	field := func(m *match) *words { return &m.From }
	if export {
		field = func(m *match) *words { return &m.To }
	}
	if option == "all" {
		condition.fail("a neighbor set matches any or invert")
	}
	t.matchList(field, option, peers)
}

func (t *translation) matchAttributes(conditions *node) {
	const sets = "defined-sets.bgp-defined-sets"
	for _, kind := range communityKinds {
		condition := conditions.get("match-" + kind.name + "-set")
		if set, option := t.referredSet(condition, sets, kind.name); set != nil {
			patterns, ok := kind.patterns(set.get(kind.name + "-list"))
			if !ok {
				t.missing = append(t.missing, condition)
				continue
			}
			t.never = t.never || len(patterns) == 0 && option == "all"
			t.matchList(func(m *match) *words { return &m.Community }, option, patterns)
		}
	}
	if set, option := t.referredSet(conditions.get("match-as-path-set"), sets, "as-path"); set != nil {
		var patterns words
		for _, item := range set.get("as-path-list").list() {
			if _, err := regexp.Compile(item.verbatim()); err != nil {
				item.fail("%.60q is not a regular expression", item.verbatim())
			}
			patterns = append(patterns, item.verbatim())
		}
		t.matchList(func(m *match) *words { return &m.ASPath }, option, patterns)
	}
	t.matchPathLength(conditions.get("as-path-length"))
	t.matchFamilies(conditions.get("afi-safi-in-list").list())
	for _, hop := range conditions.get("next-hop-in-list").list() {
		t.rule.Match.NextHop = append(t.rule.Match.NextHop, hop.prefix().String())
	}
	t.rule.Match.RPKI = strings.Fields(conditions.get("rpki-validation-result").choose(map[string]string{
		"": "", "none": "", "valid": "valid", "invalid": "invalid",
		"not-found": "not-found unchecked", // GoBGP has no state for missing data
	}))
}

func (t *translation) matchPathLength(condition *node) {
	operator, length := condition.get("operator"), condition.get("value").number(0)
	if operator.text() == "" && length == 0 {
		return
	}
	form := operator.choose(map[string]string{
		"eq": "N", "attribute-eq": "N", "ge": "N-", "attribute-ge": "N-", "le": "0-N", "attribute-le": "0-N",
	})
	if form == "" {
		condition.fail("needs an operator: eq, ge or le")
	}
	t.rule.Match.PathLength = words{strings.Replace(form, "N", fmt.Sprint(length), 1)}
}

func (t *translation) matchFamilies(list []*node) {
	var families words
	for _, item := range list {
		if family := strings.ToLower(item.text()); isFamily(family) {
			families = families.with(family)
		}
	}
	if list != nil {
		t.matchList(func(m *match) *words { return &m.Family }, "any", families)
	}
}

func (t *translation) readChanges(actions *node) {
	set := &t.rule.Set
	for _, kind := range communityKinds {
		action := actions.get("set-" + kind.name)
		if !kind.change(action, set) {
			t.missing = append(t.missing, action)
		}
	}
	set.LocalPref = actions.get("set-local-pref").number(0)
	if med := actions.get("set-med"); strings.HasPrefix(med.text(), "+") || strings.HasPrefix(med.text(), "-") {
		t.warn(med, "not carried over: MED can be set, but not adjusted")
	} else if med.text() != "" {
		set.MED = new(med.number(0))
	}
	if origin := actions.get("set-route-origin"); origin.text() != "" {
		t.warn(origin, "not carried over")
	}
	as := actions.get("set-as-path-prepend.as")
	if times := actions.get("set-as-path-prepend.repeat-n").number(0); as.text() == "last-as" && times > 0 {
		set.Prepend = prepend{"leftmost", times}
	} else if times > 0 {
		set.Prepend = prepend{word(fmt.Sprint(as.asn())), times}
	}
	switch hop := actions.get("set-next-hop"); strings.ToLower(hop.text()) {
	case "":
	case "self":
		set.NextHop = "self"
	case "unchanged":
		t.warn(hop, "not carried over: the next hop follows from the peer's type")
	case "peer-address":
		t.missing = append(t.missing, hop)
	default:
		set.NextHop = hop.address().String()
	}
}
