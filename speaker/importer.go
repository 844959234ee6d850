package speaker

import (
	"bytes"
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/policy"
)

// importRules are all that import depends on: routes are judged again when they change.
type importRules struct {
	fingerprint         policy.Fingerprint
	asn, publicASN      uint32
	routerID, clusterID uint32
	peerASN             uint32
	external            bool
	role                config.Role
	maxASPath           int
	gracefulShutdown    bool
	local               netip.Addr // our end of the session
	self                [route.NumFamilies]netip.Addr
}

// A workbench is the memory that all importers share.
type workbench struct {
	evaluator     policy.Evaluator
	before, after route.Editor
	route         policy.Route
	outcome       rib.Outcome
	edited        bool
}

// An importer takes one peer's routes from adj-in-pre to adj-in-post.
type importer struct {
	importRules
	chain *policy.Chain
	*workbench
}

func (e *engine) newImporter(p *peer) *importer {
	cfg, chain := p.config, e.policies.Import(p.config)
	return &importer{chain: chain, workbench: &e.bench, importRules: importRules{
		fingerprint: chain.Fingerprint(), asn: e.settings.ASN, publicASN: e.settings.PublicASN,
		routerID: e.local.RouterID, clusterID: e.settings.ClusterID,
		peerASN: cfg.ASN, external: cfg.Type.External(), role: cfg.Role,
		maxASPath: cfg.MaxASPath.Import, gracefulShutdown: cfg.GracefulShutdown, self: selfOf(cfg, p.latest),
		local: p.latest.Local.Addr().WithZone(""),
	}}
}

func (i *importer) PerPrefix() bool { return i.chain.PerPrefix() }

func (i *importer) Import(prefix route.Prefix, attrs route.Attrs, summary *route.Summary, validity route.Validity, repeat bool) (route.Attrs, rib.Outcome) {
	if !repeat {
		i.prepare(prefix.Family, attrs, summary)
	}
	if i.outcome != rib.Accepted {
		return nil, i.outcome
	}
	attrs, edited := i.route.Attrs, i.edited
	if !i.chain.AcceptsAll() {
		i.route.Prefix, i.route.Validity = prefix, validity
		var v policy.Verdict
		if repeat {
			v = i.evaluator.RunNext(i.chain, &i.route)
		} else {
			v = i.evaluator.Run(i.chain, &i.route)
		}
		if !v.Accept {
			return nil, rib.Rejected
		}
		attrs, edited = v.Attrs, edited || v.Changed
	}
	if i.gracefulShutdown && summary.Flags.Has(route.GracefulShutdown) {
		i.after.Reset(attrs)
		i.after.SetLocalPref(0) // RFC 8326 §4.1
		attrs, edited = i.after.Attrs(), true
	}
	if !edited {
		return nil, rib.Accepted
	}
	return attrs, rib.Accepted
}

// prepare does what comes before policy, and leaves the result on the workbench.
func (i *importer) prepare(f route.Family, attrs route.Attrs, summary *route.Summary) {
	i.route, i.edited = policy.Route{Attrs: attrs, Self: i.self[f]}, false
	if i.outcome = i.check(attrs, summary); i.outcome != rib.Accepted {
		return
	}
	aggregator, _ := attrs.Find(route.AttrAggregator)
	zeroAggregator := bytes.HasPrefix(aggregator, []byte{0, 0, 0, 0})
	internalOnly := i.external && summary.Flags&(route.HasLocalPref|route.HasReflection) != 0
	markOTC := i.external && !summary.Flags.Has(route.HasOTC) &&
		(i.role == config.RoleCustomer || i.role == config.RolePeer || i.role == config.RoleRouteServerClient)
	if !markOTC && !internalOnly && !zeroAggregator {
		return
	}
	i.before.Reset(attrs)
	if zeroAggregator {
		i.before.Remove(route.AttrAggregator) // RFC 7607 §2
	}
	if internalOnly {
		// Another AS has no say in these (RFC 7606 §7.5, §7.9 and §7.10).
		i.before.Remove(route.AttrLocalPref)
		i.before.Remove(route.AttrOriginatorID)
		i.before.Remove(route.AttrClusterList)
	}
	if markOTC {
		i.before.SetOTC(i.peerASN) // RFC 9234 §5
	}
	i.route.Attrs, i.edited = i.before.Attrs(), true
}

func (i *importer) check(attrs route.Attrs, summary *route.Summary) rib.Outcome {
	for segment := range attrs.ASPath().Segments() {
		ours, loop := i.publicASN, rib.ASLoop
		if segment.Type.Confed() {
			ours, loop = i.asn, rib.ConfedLoop
		}
		for n := range segment.Len() {
			switch segment.At(n) {
			case ours:
				return loop
			case 0:
				return rib.ZeroAS
			}
		}
	}
	reflected := !i.external && summary.Flags.Has(route.HasReflection)
	switch {
	case reflected && summary.OriginatorID == i.routerID:
		return rib.OriginatorLoop
	case reflected && attrs.ClusterList().Contains(i.clusterID):
		return rib.ClusterLoop
	case summary.Flags.Has(route.HasOTC) && i.leaked(attrs):
		return rib.Leaked
	// On loopback, speakers on one host share their addresses.
	case attrs.NextHop() == i.local && !i.local.IsLoopback():
		return rib.OwnNextHop
	case i.maxASPath > 0 && int(summary.PathLength) > i.maxASPath:
		return rib.PathTooLong
	}
	return rib.Accepted
}

// leaked applies RFC 9234 §5 to a route with the Only-to-Customer attribute.
func (i *importer) leaked(attrs route.Attrs) bool {
	otc, _ := attrs.OTC()
	return i.role == config.RoleProvider || i.role == config.RoleRouteServer || i.role == config.RolePeer && otc != i.peerASN
}

// acceptEverything imports the routes that we originate.
type acceptEverything struct{}

func (acceptEverything) PerPrefix() bool { return false }

func (acceptEverything) Import(route.Prefix, route.Attrs, *route.Summary, route.Validity, bool) (route.Attrs, rib.Outcome) {
	return nil, rib.Accepted
}
