package engine

import (
	"bytes"
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// importRules are all that import depends on: routes are imported again when they change.
type importRules struct {
	fingerprint         policy.Fingerprint
	asn, publicASN      uint32
	routerID, clusterID uint32
	peerASN             uint32
	external            bool
	role                config.Role
	neighbor            aspa.Neighbor
	maxASPath           int
	gracefulShutdown    bool
	discard, withdraw   route.AttrKinds
	stripLinkLocal      bool
	rejectLoopback      bool
	local               netip.Addr // our end of the session
	self                [route.NumFamilies]netip.Addr
}

// An importer takes one peer's routes from adj-in-pre to adj-in-post.
type importer struct {
	importRules
	chain *policy.Chain
	table *rib.Table
	cache *importCache

	blackholeFlags route.SummaryFlags // a route without any of these is no blackhole request
}

// An importResult is all that import decides about a route.
type importResult struct {
	rib.ImportResult
	// What decided: a built-in check or, if that is empty, a rule of the chain.
	check importCheck
	rule  *policy.Rule
}

// An importCheck is a reason other than policy for which import refuses a route.
type importCheck uint8

const (
	passedChecks importCheck = iota
	asLoop
	confedLoop
	originatorLoop
	clusterLoop
	zeroAS
	leaked
	ownNextHop
	pathTooLong
	bannedAttribute
	loopbackNextHop
	linkLocalNextHop
	tooLarge
)

// reasonPathTooLong is n of the Euro-IX community RS:1101:n.
const reasonPathTooLong = 5

var importChecks = [...]struct {
	outcome rib.Outcome
	reason  uint32 // n of the Euro-IX community RS:1101:n
	text    string
}{
	asLoop:           {rib.ASLoop, 0, "AS loop: the path holds our AS number"},
	confedLoop:       {rib.ConfedLoop, 0, "confederation loop: the path holds our member AS"},
	originatorLoop:   {rib.OriginatorLoop, 0, "reflection loop: ORIGINATOR_ID is our router ID"},
	clusterLoop:      {rib.ClusterLoop, 0, "reflection loop: CLUSTER_LIST holds our cluster ID"},
	zeroAS:           {rib.ZeroAS, 0, "AS 0 in the path (RFC 7607)"},
	leaked:           {rib.Leaked, 0, "route leak: the Only-to-Customer attribute (RFC 9234)"},
	ownNextHop:       {rib.OwnNextHop, 0, "the next hop is our own address (RFC 4271 §6.3)"},
	pathTooLong:      {rib.PathTooLong, reasonPathTooLong, "max-as-path"},
	bannedAttribute:  {rib.Rejected, 0, "attributes.import.withdraw"},
	loopbackNextHop:  {rib.Rejected, 8, "the next hop is a loopback address, and the session is not on loopback"},
	linkLocalNextHop: {rib.Rejected, 8, "the only next hop is link-local, and link-local-next-hop is strip"},
	tooLarge:         {rib.Rejected, 0, "import has made the attributes too large for any BGP message"},
}

func refusedBy(check importCheck) importResult {
	return importResult{ImportResult: rib.ImportResult{Outcome: importChecks[check].outcome}, check: check}
}

func (p *peer) newImporter() *importer {
	e := p.engine
	cfg, chain, local := p.config, e.policies.Import(p.config), p.latest.Local.Addr().WithZone("")
	lists := &cfg.Attributes.Import
	blackholeFlags := route.Blackhole
	if cfg.Blackholing && e.policies.Control().HasOwnBlackhole() {
		blackholeFlags |= route.HasCommunities
	}
	return &importer{chain: chain, table: e.rib, cache: &e.imports, blackholeFlags: blackholeFlags, importRules: importRules{
		fingerprint: chain.Fingerprint(), asn: e.settings.ASN, publicASN: e.settings.PublicASN,
		routerID: e.local.RouterID, clusterID: e.settings.ClusterID,
		peerASN: cfg.ASN, external: cfg.Type.External(), role: cfg.Role, neighbor: neighborOf(cfg),
		maxASPath: cfg.MaxASPath.Import, gracefulShutdown: cfg.GracefulShutdown,
		discard: cfg.BlockedAttributes().Without(lists.Pass).Without(lists.Withdraw).Union(lists.Discard), withdraw: lists.Withdraw,
		stripLinkLocal: cfg.StripLinkLocal, rejectLoopback: !cfg.PassUnusableNextHop && !cfg.Address.IsLoopback(),
		local: local, self: selfOf(cfg, p.latest),
	}}
}

func (i *importer) Import(prefix *route.Prefix, pre rib.AttrID) rib.ImportResult {
	validity, verified := i.table.Validate(prefix, pre), i.table.VerifyPath(i.neighbor, pre)
	result := i.run(i.cache.find(i, pre, prefix.Family), prefix, validity, verified, nil)
	return rib.ImportResult{Post: result.Post, Outcome: result.Outcome, Validity: validity, ASPA: verified}
}

// run imports one route of an attribute set. It describes each change in steps, unless that is nil.
func (i *importer) run(set *importSet, prefix *route.Prefix, validity route.Validity, verified route.ASPAState, steps *[]Step) importResult {
	if !set.prepared {
		i.prepare(set, steps)
	}
	set.route.ASPA = verified
	switch {
	case set.failed != passedChecks:
		set.last = refusedBy(set.failed)
	case !set.evaluated || i.chain.PerPrefix():
		set.last = i.evaluate(set, prefix, validity, steps)
		set.evaluated = true
	}
	result := set.last
	result.Validity = validity
	return result
}

// prepare does what comes before policy.
func (i *importer) prepare(set *importSet, steps *[]Step) {
	attrs, summary := i.table.Attrs.Bytes(set.pre), i.table.Attrs.Summary(set.pre)
	i.table.AddWork(1 + 2*attrs.Work())
	set.prepared, set.failed = true, i.check(attrs, summary)
	if set.failed != passedChecks {
		return
	}
	e := &set.editor
	e.Reset(attrs)
	if attrs.Carries(&i.discard) {
		discard := attrs.Kinds().Intersect(i.discard)
		e.RemoveKinds(discard)
		note(steps, "attributes", "discard "+discard.String())
	}
	if summary.Flags.Has(route.HasCommunities) {
		size := len(e.Attrs())
		e.RemoveDuplicateLargeCommunities()
		if len(e.Attrs()) < size {
			note(steps, "repeated large communities (RFC 8092)", "each is kept once")
		}
	}
	if hasZeroAggregator(attrs) {
		e.Remove(route.AttrAggregator)
		note(steps, "AS 0 (RFC 7607)", "aggregator removed")
	}
	if i.stripLinkLocal && attrs.LinkLocal().IsValid() && attrs.NextHopScope() != route.LinkLocalNextHop {
		e.SetNextHop(attrs.NextHop(), netip.Addr{})
		note(steps, "link-local-next-hop", "next-hop "+attrs.NextHop().String())
	}
	if i.external {
		i.prepareExternal(e, summary.Flags, steps)
	}
	set.route.Attrs, set.route.Self = e.Attrs(), i.self[set.family]
}

func hasZeroAggregator(attrs route.Attrs) bool {
	aggregator, _ := attrs.Find(route.AttrAggregator)
	return bytes.HasPrefix(aggregator, []byte{0, 0, 0, 0})
}

func (i *importer) prepareExternal(e *route.Editor, flags route.SummaryFlags, steps *[]Step) {
	const rule = "route from another AS"
	// Another AS may not set these (RFC 7606 §7.5, §7.9 and §7.10).
	if flags.Has(route.HasLocalPref) {
		e.Remove(route.AttrLocalPref)
		note(steps, rule, "local-pref removed")
	}
	if flags.Has(route.HasReflection) {
		e.Remove(route.AttrOriginatorID)
		e.Remove(route.AttrClusterList)
		note(steps, rule, "originator-id and cluster-list removed")
	}
	if i.role != config.RoleCustomer && i.role != config.RolePeer && i.role != config.RoleRouteServerClient {
		return
	}
	if _, marked := e.Attrs().OTC(); !marked {
		e.SetOTC(i.peerASN) // RFC 9234 §5
		note(steps, rule, "only-to-customer added")
	}
}

// note adds a change to a trace, if there is one.
func note(steps *[]Step, rule, change string) {
	if steps == nil {
		return
	}
	if n := len(*steps); n == 0 || (*steps)[n-1].Rule != rule {
		*steps = append(*steps, Step{Rule: rule})
	}
	last := &(*steps)[len(*steps)-1]
	last.Changes = append(last.Changes, change)
}

// evaluate runs the chain, and what follows it.
func (i *importer) evaluate(set *importSet, prefix *route.Prefix, validity route.Validity, steps *[]Step) importResult {
	r := &set.route
	if rule := i.chain.AcceptAllRule(); rule != nil && steps == nil {
		result := i.finish(set, &policy.Verdict{Attrs: r.Attrs}, nil)
		result.rule = rule
		return result
	}
	r.Prefix.Set(prefix)
	r.Validity = validity
	r.OriginAuthorized = validity == route.Invalid && i.table.Attrs.Summary(set.pre).Flags&i.blackholeFlags != 0 &&
		i.table.OriginAuthorized(*prefix, set.pre)
	var v policy.Verdict
	switch {
	case steps != nil:
		var matched []policy.Step
		v, matched = set.evaluator.Trace(i.chain, r)
		*steps = append(*steps, stepsOf(matched)...)
	case set.evaluated:
		v = set.evaluator.RunNext(i.chain, r)
	default:
		v = set.evaluator.Run(i.chain, r)
	}
	i.table.AddWork(set.evaluator.TakeWork() / 2)
	if !v.Accept {
		outcome := rib.Rejected
		if v.Rule.Reason == reasonPathTooLong {
			outcome = rib.PathFiltered
		}
		return importResult{ImportResult: rib.ImportResult{Outcome: outcome}, rule: v.Rule}
	}
	result, known := set.recall(v.Version)
	if !known {
		result = i.finish(set, &v, steps)
		set.remember(v.Version, result)
	}
	result.rule = v.Rule
	return result
}

// finish does what comes after policy has accepted a route.
func (i *importer) finish(set *importSet, v *policy.Verdict, steps *[]Step) importResult {
	attrs, edited := v.Attrs, v.Changed || set.editor.Changed()
	switch scope := attrs.NextHopScope(); {
	case v.Changed && v.SetNextHop:
	case scope == route.LoopbackNextHop && i.rejectLoopback:
		return refusedBy(loopbackNextHop)
	case scope == route.LinkLocalNextHop && i.stripLinkLocal && attrs.NextHop().Is6():
		return refusedBy(linkLocalNextHop)
	}
	if i.gracefulShutdown && i.table.Attrs.Summary(set.pre).Flags.Has(route.GracefulShutdown) {
		e := &i.cache.editor
		e.Reset(attrs)
		e.SetLocalPref(0) // RFC 8326 §4.1
		note(steps, "graceful shutdown (RFC 8326)", "local-pref 0")
		attrs, edited = e.Attrs(), true
	}
	post := set.pre
	if edited {
		if len(attrs) > len(i.table.Attrs.Bytes(set.pre)) && !route.FitsEveryView(set.family, attrs) {
			return refusedBy(tooLarge)
		}
		i.table.AddWork(attrs.Work())
		post = i.table.Attrs.Intern(attrs)
	}
	return importResult{ImportResult: rib.ImportResult{Post: post}}
}

func (i *importer) check(attrs route.Attrs, summary *route.Summary) importCheck {
	for segment := range attrs.ASPath().Segments() {
		ours, loop := i.publicASN, asLoop
		if segment.Type.Confed() {
			ours, loop = i.asn, confedLoop
		}
		for n := range segment.Len() {
			switch segment.At(n) {
			case ours:
				return loop
			case 0:
				return zeroAS
			}
		}
	}
	reflected := !i.external && summary.Flags.Has(route.HasReflection)
	switch {
	case reflected && summary.OriginatorID == i.routerID:
		return originatorLoop
	case reflected && attrs.ClusterList().Contains(i.clusterID):
		return clusterLoop
	case summary.Flags.Has(route.HasOTC) && i.leaked(attrs):
		return leaked
	// On loopback, speakers on one host share their addresses.
	case attrs.NextHop() == i.local && !i.local.IsLoopback():
		return ownNextHop
	case i.maxASPath > 0 && int(summary.PathLength) > i.maxASPath:
		return pathTooLong
	case attrs.Carries(&i.withdraw):
		return bannedAttribute
	}
	return passedChecks
}

// leaked applies RFC 9234 §5 to a route with the Only-to-Customer attribute.
func (i *importer) leaked(attrs route.Attrs) bool {
	otc, _ := attrs.OTC()
	return i.role == config.RoleProvider || i.role == config.RoleRouteServer || i.role == config.RolePeer && otc != i.peerASN
}

// localImporter imports the routes that we originate.
type localImporter struct {
	table  *rib.Table
	editor route.Editor
}

func (session *localImporter) Import(prefix *route.Prefix, pre rib.AttrID) rib.ImportResult {
	result := rib.ImportResult{Post: pre, Validity: session.table.Validate(prefix, pre)}
	session.editor.Reset(session.table.Attrs.Bytes(pre))
	session.editor.RemoveDuplicateLargeCommunities()
	if session.editor.Changed() {
		result.Post = session.table.Attrs.Intern(session.editor.Attrs())
	}
	return result
}
