package engine

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// The model is the obvious route server: one plain map for each peer and view, worked
// out afresh from what the peers have said. It shares no logic with the tables.

const (
	modelASN       = 64500
	modelSelf      = "192.0.2.1"
	modelTagged    = route.Community(65000<<16 | 1) // some policies reject it
	modelMarked    = route.Community(65000<<16 | 2) // some policies add it
	modelHalfLife  = 60 * time.Second
	modelSuppress  = 1800
	modelReuse     = 750
	modelRestart   = 30 * time.Second
	modelLongLived = 90 * time.Second
)

type modelAttrs struct {
	path           []uint32
	nextHop        netip.Addr
	origin         uint8
	med, localPref int // -1: absent
	communities    []route.Community
	originator     uint32
	clusters       int
	aspa           route.ASPAState // set by import, and not on the wire
}

func (a modelAttrs) has(c route.Community) bool { return slices.Contains(a.communities, c) }

func (a modelAttrs) with(c route.Community) modelAttrs {
	if !a.has(c) {
		a.communities = append(slices.Clone(a.communities), c)
	}
	return a
}

func (a modelAttrs) String() string {
	return fmt.Sprintf("path=%v hop=%v origin=%d med=%d pref=%d %v from=%x clusters=%d",
		a.path, a.nextHop, a.origin, a.med, a.localPref, slices.Sorted(slices.Values(a.communities)), a.originator, a.clusters)
}

func modelAttrsOf(wire route.Attrs) modelAttrs {
	a := modelAttrs{path: slices.Collect(wire.ASPath().All()), nextHop: wire.NextHop(), origin: wire.Origin(), med: -1, localPref: -1}
	if med, ok := wire.MED(); ok {
		a.med = int(med)
	}
	if pref, ok := wire.LocalPref(); ok {
		a.localPref = int(pref)
	}
	for i := range wire.Communities().Len() {
		a.communities = append(a.communities, wire.Communities().At(i))
	}
	a.originator, _ = wire.OriginatorID()
	a.clusters = wire.ClusterList().Len()
	return a
}

// A modelPolicy is a chain, and the same thing as a function.
type modelPolicy struct {
	name, rules string
	run         func(p route.Prefix, a modelAttrs, v route.Validity) (modelAttrs, bool)
}

var modelPolicies = []modelPolicy{
	{"everything", `[{action: accept}]`, func(_ route.Prefix, a modelAttrs, _ route.Validity) (modelAttrs, bool) { return a, true }},
	{"untagged", `[{match: {community: "65000:1"}, action: reject}, {action: accept}]`,
		func(_ route.Prefix, a modelAttrs, _ route.Validity) (modelAttrs, bool) { return a, !a.has(modelTagged) }},
	{"not-low", `[{match: {prefix: [10.0.0.0/22 le 24]}, action: reject}, {action: accept}]`,
		func(p route.Prefix, a modelAttrs, _ route.Validity) (modelAttrs, bool) {
			return a, !netip.MustParsePrefix("10.0.0.0/22").Contains(p.Netip().Addr())
		}},
	{"mark", `[{set: {add-community: ["65000:2"], local-pref: 200}, action: accept}]`,
		func(_ route.Prefix, a modelAttrs, _ route.Validity) (modelAttrs, bool) {
			a.localPref = 200
			return a.with(modelMarked), true
		}},
	{"not-invalid", `[{match: {rpki: invalid}, action: reject}, {action: accept}]`,
		func(_ route.Prefix, a modelAttrs, v route.Validity) (modelAttrs, bool) { return a, v != route.Invalid }},
	{"by-aspa", `[{match: {aspa: invalid}, action: reject}, {match: {aspa: valid}, set: {add-community: ["65000:2"]}}, {action: accept}]`,
		func(_ route.Prefix, a modelAttrs, _ route.Validity) (modelAttrs, bool) {
			if a.aspa == route.ASPAValid {
				a = a.with(modelMarked)
			}
			return a, a.aspa != route.ASPAInvalid
		}},
}

type modelRoute struct {
	attrs            modelAttrs
	stale, longLived bool
}

type modelFlaps struct {
	penalty    float64
	at         time.Time
	suppressed bool
}

type modelPeer struct {
	// Fixed.
	address                       netip.Addr
	asn, routerID                 uint32
	kind                          string
	families                      route.Families
	addPath, twoOctet             bool
	restarts, longLived, isDamped bool

	// Configured.
	configured, control    bool
	importing, exporting   int
	maxIn, maxOut          int
	maxPrefixes, maxPaths  int
	filtered, aspaFiltered bool
	rtt                    int // milliseconds
	countsRejected         bool

	up       bool
	routes   map[route.NLRI]modelRoute
	flaps    map[route.NLRI]*modelFlaps
	deadline [route.NumFamilies]time.Time
	lingers  [route.NumFamilies]bool // in the long-lived period
}

func (p *modelPeer) internal() bool { return p.kind == "internal" || p.kind == "reflector-client" }

func (p *modelPeer) flap(r route.NLRI, penalty float64, now time.Time) {
	if !p.isDamped {
		return
	}
	f := p.flaps[r]
	if f == nil {
		f = &modelFlaps{at: now}
		p.flaps[r] = f
	}
	f.penalty, f.at = min(f.decayed(now)+penalty, modelReuse*16), now
	f.suppressed = f.suppressed || f.penalty >= modelSuppress
}

func (f *modelFlaps) decayed(now time.Time) float64 {
	return f.penalty * math.Exp2(-now.Sub(f.at).Seconds()/modelHalfLife.Seconds())
}

func (p *modelPeer) dropStale(f route.Family) {
	maps.DeleteFunc(p.routes, func(r route.NLRI, m modelRoute) bool { return r.Prefix.Family == f && m.stale })
	p.deadline[f], p.lingers[f] = time.Time{}, false
}

func (p *modelPeer) linger(f route.Family) {
	p.lingers[f] = true
	for r, m := range p.routes {
		if r.Prefix.Family == f && m.stale {
			p.routes[r] = (modelRoute{m.attrs, true, true})
			if m.attrs.has(route.CommunityNoLLGR) {
				delete(p.routes, r)
			}
		}
	}
}

func (p *modelPeer) age(now time.Time) {
	for r, f := range p.flaps {
		f.suppressed = f.suppressed && f.decayed(now) > modelReuse
		if f.decayed(now) <= modelReuse/2 {
			delete(p.flaps, r)
		}
	}
	for f := range route.AllFamilies.All() {
		switch {
		case p.deadline[f].IsZero() || now.Before(p.deadline[f]):
		case p.longLived && !p.lingers[f] && !p.up:
			p.deadline[f] = now.Add(modelLongLived)
			p.linger(f)
		default:
			p.dropStale(f)
		}
	}
}

// modelROAs maps a prefix to the one origin that may announce it.
type modelROAs map[route.Prefix]uint32

func (r modelROAs) Validate(p route.Prefix, origin uint32) route.Validity {
	switch allowed, covered := r[p]; {
	case !covered:
		return route.NotFound
	case allowed == origin:
		return route.Valid
	}
	return route.Invalid
}

func (r modelROAs) AuthorizesOrigin(p route.Prefix, origin uint32) bool {
	return r.Validate(p, origin) == route.Valid
}

func (r modelROAs) of(p route.Prefix, a modelAttrs) route.Validity {
	if len(a.path) == 0 {
		return r.Validate(p, modelASN)
	}
	return r.Validate(p, a.path[len(a.path)-1])
}

// imported returns a route's attributes in adj-in-post, or the gauge that counts its rejection.
func (p *modelPeer) imported(r route.NLRI, m modelRoute, roas modelROAs, aspas modelASPAs) (a modelAttrs, rejection uint16, ok bool) {
	a = m.attrs
	a.aspa = aspas.of(p, a.path)
	switch {
	case slices.Contains(a.path, 0) && !slices.Contains(a.path[:slices.Index(a.path, 0)], modelASN):
		return a, 22, false
	case slices.Contains(a.path, modelASN):
		return a, 0, false
	case p.maxIn > 0 && len(a.path) > p.maxIn:
		return a, 34, false
	case !p.internal():
		a.localPref = -1
	}
	a, ok = p.filter(r.Prefix, a, roas.of(r.Prefix, a))
	if ok {
		a, ok = modelPolicies[p.importing].run(r.Prefix, a, roas.of(r.Prefix, a))
	}
	if !ok {
		return a, 22, false
	}
	if m.longLived {
		a = a.with(route.CommunityLLGRStale)
	}
	return a, 0, true
}

type modelPath struct {
	from   *modelPeer
	pathID uint32
	attrs  modelAttrs
	modelRoute
}

func rank(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

func modelBeforeMED(a, b modelPath) int {
	pref := func(p modelPath) int {
		if p.attrs.localPref < 0 {
			return 100
		}
		return p.attrs.localPref
	}
	return cmp.Or(rank(a.longLived)-rank(b.longLived), pref(b)-pref(a), len(a.attrs.path)-len(b.attrs.path), cmp.Compare(a.attrs.origin, b.attrs.origin))
}

func modelAfterMED(a, b modelPath) int {
	return cmp.Or(rank(a.from.internal())-rank(b.from.internal()), cmp.Compare(a.from.routerID, b.from.routerID),
		a.from.address.Compare(b.from.address), cmp.Compare(a.pathID, b.pathID))
}

// modelBest is RFC 4271 §9.1.2.2, step by step. It returns one path or none.
func modelBest(paths []modelPath) []modelPath {
	if len(paths) == 0 {
		return nil
	}
	top := slices.MinFunc(paths, modelBeforeMED)
	tied := slices.DeleteFunc(slices.Clone(paths), func(p modelPath) bool { return modelBeforeMED(p, top) != 0 })
	neighbour := func(p modelPath) []uint32 { return p.attrs.path[:min(1, len(p.attrs.path))] }
	left := slices.DeleteFunc(slices.Clone(tied), func(p modelPath) bool {
		return slices.ContainsFunc(tied, func(q modelPath) bool {
			return slices.Equal(neighbour(p), neighbour(q)) && max(0, q.attrs.med) < max(0, p.attrs.med)
		})
	})
	return []modelPath{slices.MinFunc(left, modelAfterMED)}
}

func (p *modelPeer) mayBeOffered(path modelPath) bool {
	return path.from != p && (p.kind != "internal" || path.from.kind != "internal")
}

// exported returns a path as the peer is sent it, or the gauge that counts its rejection.
func (p *modelPeer) exported(prefix route.Prefix, path modelPath, roas modelROAs) (a modelAttrs, rejection uint16, ok bool) {
	a = path.attrs
	if !p.obeys(a) || a.has(route.CommunityNoExport) && !p.internal() {
		return a, 38, false
	}
	a, ok = modelPolicies[p.exporting].run(prefix, a, roas.of(prefix, a))
	if !ok {
		return a, 38, false
	}
	a.communities = slices.DeleteFunc(slices.Clone(a.communities), func(c route.Community) bool {
		return p.control && isModelControl(c) || !p.internal() && c == modelRegistered
	})
	ours := len(a.path) == 0
	if p.control && !ours {
		a.path = slices.Concat(slices.Repeat(a.path[:1], p.prepends(path.attrs)), a.path)
	}
	if p.kind == "external" || ours && !p.internal() {
		a.path = append([]uint32{modelASN}, a.path...)
	}
	if p.control && ours {
		a.path = slices.Repeat(a.path, 1+p.prepends(path.attrs))
	}
	if p.kind == "external" {
		a.nextHop = netip.MustParseAddr(modelSelf)
		if prefix.Family == route.IPv6 {
			a.nextHop = netip.AddrFrom16(a.nextHop.As16())
		}
		if !ours {
			a.med = -1
		}
	}
	switch {
	case !p.internal():
		a.localPref = -1
	case a.localPref < 0:
		a.localPref = 100
	}
	if p.internal() && path.from.internal() {
		a.originator, a.clusters = path.from.routerID, 1
	}
	if p.maxOut > 0 && len(a.path) > p.maxOut {
		return a, 40, false
	}
	return a, 0, p.longLived || !path.longLived
}

// selected returns those of the paths that are open to a peer which it gets.
func (p *modelPeer) selected(all []modelPath, open func(modelPath) bool, limit int) []modelPath {
	closed := func(path modelPath) bool { return !open(path) }
	switch {
	case p.addPath && len(all) > 0:
		best := modelBest(all)[0]
		isBest := func(path modelPath) bool { return path.from == best.from && path.pathID == best.pathID }
		paths := slices.DeleteFunc(slices.Clone(all), closed)
		slices.SortFunc(paths, func(a, b modelPath) int {
			return cmp.Or(rank(isBest(b))-rank(isBest(a)), modelBeforeMED(a, b), modelAfterMED(a, b))
		})
		return paths[:min(len(paths), cmp.Or(limit, len(paths)))]
	case p.kind == "route-server-client":
		return modelBest(slices.DeleteFunc(slices.Clone(all), closed))
	}
	return slices.DeleteFunc(modelBest(all), closed)
}

// A modelView lists, for each prefix, its routes in words and in order.
type modelView map[route.Prefix][]string

func (v modelView) add(p route.Prefix, text string) {
	v[p] = append(v[p], text)
	slices.Sort(v[p])
}

type modelGauge struct {
	code   uint16
	family route.Family
}

// A modelOutcome is the views and per-family gauges of a peer, or of Loc-RIB.
type modelOutcome struct {
	views  [route.NumViews]modelView
	gauges map[modelGauge]int
	// limited counts the routes that use up max-prefixes.
	limited [route.NumFamilies]int
}

func newModelOutcome() *modelOutcome {
	o := &modelOutcome{gauges: map[modelGauge]int{}}
	for v := range o.views {
		o.views[v] = modelView{}
	}
	return o
}

func (o *modelOutcome) count(f route.Family, codes ...uint16) {
	for _, code := range codes {
		o.gauges[modelGauge{code, f}]++
	}
}

func (o *modelOutcome) countStale(f route.Family, m modelRoute) {
	if m.longLived {
		o.count(f, 28)
	} else if m.stale {
		o.count(f, 27)
	}
}

var (
	modelInGauges  = map[route.Validity]uint16{route.Invalid: 35, route.Valid: 36, route.NotFound: 37}
	modelOutGauges = map[route.Validity]uint16{route.Invalid: 41, route.Valid: 42, route.NotFound: 43}
)

// predict works out every view and gauge; Loc-RIB's are under nil. Which routes a limit
// holds back is the server's choice, so held says.
func predict(peers []*modelPeer, roas modelROAs, aspas modelASPAs, held func(*modelPeer, route.NLRI) bool) map[*modelPeer]*modelOutcome {
	loc := newModelOutcome()
	outcomes := map[*modelPeer]*modelOutcome{nil: loc}
	paths := map[route.Prefix][]modelPath{}
	for _, p := range peers {
		o := newModelOutcome()
		outcomes[p] = o
		for r, m := range p.routes {
			f := r.Prefix.Family
			o.views[route.AdjInPre].add(r.Prefix, fmt.Sprint(r.PathID, m.attrs))
			o.count(f, 9, 19)
			a, rejection, ok := p.imported(r, m, roas, aspas)
			if held(p, r) && (ok || p.countsRejected && rejection != 0) {
				continue
			}
			if ok || p.countsRejected && rejection != 0 {
				o.limited[f]++
			}
			if !ok {
				o.count(f, rejection)
				continue
			}
			o.views[route.AdjInPost].add(r.Prefix, fmt.Sprint(r.PathID, a))
			o.count(f, 21, 23, modelInGauges[roas.of(r.Prefix, a)])
			o.countStale(f, m)
			if flaps := p.flaps[r]; flaps != nil && flaps.suppressed {
				o.count(f, 26)
				loc.count(f, 26)
			} else {
				paths[r.Prefix] = append(paths[r.Prefix], modelPath{p, r.PathID, a, m})
			}
		}
	}
	for prefix, all := range paths {
		best := modelBest(all)[0]
		loc.views[route.LocRIB].add(prefix, best.attrs.String())
		loc.count(prefix.Family, 10, 24)
		loc.countStale(prefix.Family, best.modelRoute)
		for _, path := range all {
			if path.from == best.from && path.pathID == best.pathID {
				outcomes[path.from].count(prefix.Family, 24)
			} else {
				outcomes[path.from].count(prefix.Family, 25)
				loc.count(prefix.Family, 25)
			}
		}
		for _, p := range peers {
			if p.up && p.families.Has(prefix.Family) {
				p.predictOut(outcomes[p], prefix, all, roas)
			}
		}
	}
	return outcomes
}

func (p *modelPeer) predictOut(o *modelOutcome, prefix route.Prefix, all []modelPath, roas modelROAs) {
	for _, path := range p.selected(all, p.mayBeOffered, 0) {
		a := path.attrs
		if p.kind == "external" {
			a.nextHop, _ = netip.AddrFromSlice(make([]byte, prefix.Family.MaxBits()/8))
		}
		o.views[route.AdjOutPre].add(prefix, a.String())
		_, rejection, _ := p.exported(prefix, path, roas)
		o.count(prefix.Family, 16, rejection)
	}
	permitted := func(path modelPath) bool {
		_, _, ok := p.exported(prefix, path, roas)
		return ok && p.mayBeOffered(path)
	}
	for _, path := range p.selected(all, permitted, p.maxPaths) {
		a, _, _ := p.exported(prefix, path, roas)
		o.views[route.AdjOutPost].add(prefix, a.String())
		o.count(prefix.Family, 17, modelOutGauges[roas.of(prefix, a)])
	}
}
