package engine

import (
	"flag"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

var simulationSeeds = flag.Int("seeds", 40, "how many seeds the simulation runs")

// TestSimulation drives the tables with random routes, session losses, restarts, ROAs, ASPA
// records, reconfiguration and slow readers, on a fake clock. At intervals it lets all readers
// catch up, and compares every peer's wire, every station's views and every gauge with
// the model, which knows only the present configuration.
func TestSimulation(t *testing.T) {
	seeds := *simulationSeeds
	if testing.Short() {
		seeds = 5
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newSimulation(t, uint64(seed))
				defer s.close()
				rounds := 12
				if seed%20 == 7 {
					rounds = 3
					s.flood()
				}
				for range rounds {
					for range 1 + s.random.IntN(120) {
						s.step()
					}
					s.verify()
				}
				s.verifyEmpty()
			})
		})
	}
}

func (s *simulation) chance(percent int) bool { return s.random.IntN(100) < percent }

func pick[T any](s *simulation, from ...T) T { return from[s.random.IntN(len(from))] }

func (s *simulation) inventPeers() {
	for i := range 9 {
		p := &modelPeer{
			address: netip.AddrFrom4([4]byte{192, 0, 2, byte(10 + i)}), asn: uint32(64510 + i/2), routerID: s.random.Uint32N(4) + 1,
			kind:     pick(s, "route-server-client", "route-server-client", "route-server-client", "external", "internal", "reflector-client"),
			families: pick(s, route.AllFamilies, route.AllFamilies, route.Families(0).With(route.IPv4)),
			addPath:  s.chance(30), twoOctet: s.chance(15), restarts: s.chance(40),
			configured: true, routes: map[route.NLRI]modelRoute{}, flaps: map[route.NLRI]*modelFlaps{},
		}
		p.longLived, p.isDamped = p.restarts && s.chance(60), !p.restarts && !p.internal() && s.chance(40)
		if p.internal() {
			p.asn = modelASN
		}
		s.peers = append(s.peers, p)
		s.retune(p)
	}
}

func (s *simulation) retune(p *modelPeer) {
	p.importing, p.exporting = s.random.IntN(len(modelPolicies)), s.random.IntN(len(modelPolicies))
	p.maxIn, p.maxOut, p.maxPrefixes = pick(s, 0, 0, 2), pick(s, 0, 0, 2), pick(s, 0, 0, 0, 6)
	p.control = !p.internal() && s.chance(70)
	p.filtered, p.rtt, p.countsRejected = s.chance(25), pick(s, 0, 5, 10, 50), s.chance(40)
	p.aspaFiltered = s.chance(50)
	if p.addPath {
		p.maxPaths = pick(s, 0, 1, 2)
	}
}

func (s *simulation) configure() {
	var text strings.Builder
	fmt.Fprintf(&text, "asn: %d\nrouter-id: %s\nrpki: {caches: [{address: \"127.0.0.1:1\"}]}\n", modelASN, modelSelf)
	if s.license > 0 {
		fmt.Fprintf(&text, "license: {routes: %d, families: {ipv6-unicast: %d}}\n", s.license, s.license/4)
	}
	text.WriteString(modelCommunities + "policies:\n")
	for _, p := range modelPolicies {
		fmt.Fprintf(&text, "  %s: %s\n", p.name, p.rules)
	}
	// Idle peers in front put the others in the second word of every peer set.
	text.WriteString("peers:\n")
	for i := range s.padding {
		fmt.Fprintf(&text, "  - {address: 192.0.3.%d, asn: 64499}\n", i+1)
	}
	for _, p := range s.peers {
		if !p.configured {
			continue
		}
		fmt.Fprintf(&text, "  - {address: %v, asn: %d, type: %s, families: [ipv4-unicast, ipv6-unicast], import: [%s], export: [%s], control-communities: %v",
			p.address, p.asn, p.kind, modelPolicies[p.importing].name, modelPolicies[p.exporting].name, p.control)
		for _, key := range []struct {
			on   bool
			text string
		}{
			{p.addPath, "add-path: both"},
			{p.maxPaths > 0, fmt.Sprint("add-path-limit: ", p.maxPaths)},
			{p.maxIn > 0 && p.maxOut > 0, "max-as-path: {import: 2, export: 2}"},
			{p.maxIn > 0 && p.maxOut == 0, "max-as-path: {import: 2}"},
			{p.maxIn == 0 && p.maxOut > 0, "max-as-path: {export: 2}"},
			{p.maxPrefixes > 0, fmt.Sprintf("max-prefixes: {limit: 6, families: {ipv6-unicast: 3}, action: discard, count-rejected: %t}", p.countsRejected)},
			{p.filtered, fmt.Sprintf(modelFilters, p.aspaFiltered)},
			{p.rtt > 0, fmt.Sprintf("rtt: %dms", p.rtt)},
			{p.longLived, "graceful-restart: {time: 30s, long-lived: 90s}"},
			{p.restarts && !p.longLived, "graceful-restart: {time: 30s}"},
			{p.isDamped, "damping: {half-life: 60s, suppress: 1800, reuse: 750, max-suppress: 240s}"},
		} {
			if key.on {
				text.WriteString(", " + key.text)
			}
		}
		text.WriteString("}\n")
	}
	cfg, policies := compileConfig(s.t, ".", text.String())
	s.drive(func(e *Engine) { e.Configure(cfg, policies) })
}

func (s *simulation) somePrefix(p *modelPeer) route.NLRI {
	prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, byte(s.random.IntN(10)), 0}), 24)
	if p.families.Has(route.IPv6) && s.chance(30) {
		prefix = netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d::/48", s.random.IntN(5)))
	}
	r := route.NLRI{Prefix: route.PrefixFrom(prefix)}
	if p.addPath {
		r.PathID = s.random.Uint32N(3)
	}
	return r
}

func (s *simulation) someAttrs(p *modelPeer, f route.Family) route.Attrs {
	var editor route.Editor
	editor.Reset(nil)
	editor.SetNextHop(p.address, netip.Addr{})
	if f == route.IPv6 {
		editor.SetNextHop(netip.MustParseAddr("2001:db8::"+fmt.Sprint(p.address.As4()[3])), netip.Addr{})
	}
	for range pick(s, 0, 1, 1, 1, 1, 2) {
		editor.Prepend(pick[uint32](s, 65001, 65001, 65001, 65001, 65002, 65002, 65002, 4200000001, modelASN, 0), 1)
	}
	if !p.internal() {
		editor.Prepend(p.asn, 1)
	}
	if s.chance(60) {
		editor.SetMED(s.random.Uint32N(3))
	}
	if p.internal() || s.chance(5) {
		editor.SetLocalPref(pick[uint32](s, 100, 100, 200))
	}
	editor.SetOrigin(pick[uint8](s, 0, 0, 0, 0, 2))
	for range pick(s, 0, 0, 1, 2) {
		other := route.Community(64510 + s.random.IntN(5))
		editor.AddCommunity(pick(s, modelTagged, other, other, modelASN<<16|other, modelASN, route.CommunityNoExport, route.CommunityNoLLGR))
	}
	for range pick(s, 0, 0, 0, 1, 3) {
		rtt, other := pick[route.Community](s, 4, 5, 10, 60), route.Community(64510+s.random.IntN(5))
		editor.AddCommunity(pick(s, modelDenyAbove<<16|rtt, modelAllowUpTo<<16|rtt, modelOnceUpTo<<16|rtt, modelTwiceAbove<<16|rtt,
			modelOnceToPeer<<16|other, modelTwiceToAll<<16, modelASN, pick(s, modelTags...)))
	}
	return slices.Clone(editor.Attrs())
}

// update is one UPDATE of a peer; without attributes, a withdrawal.
func (s *simulation) update(p *modelPeer, attrs route.Attrs, routes ...route.NLRI) route.Update {
	u := route.Update{Kind: route.Withdraw, Family: routes[0].Prefix.Family, Attrs: attrs, Routes: routes}
	for _, r := range routes {
		old, had := p.routes[r]
		if attrs == nil {
			delete(p.routes, r)
			if had {
				p.flap(r, 1000, s.now)
			}
			continue
		}
		u.Kind, p.routes[r] = route.Announce, modelRoute{attrs: modelAttrsOf(attrs)}
		if had && (old.attrs.String() != p.routes[r].attrs.String() || !slices.Equal(old.attrs.communities, p.routes[r].attrs.communities)) {
			p.flap(r, 500, s.now)
		}
	}
	return u
}

func (s *simulation) send(p *modelPeer, refresh *peering.Refresh, updates ...route.Update) {
	s.drive(func(e *Engine) { e.receive(s.members[p].session, &route.Batch{Updates: updates}, refresh) })
}

func (s *simulation) chatter(p *modelPeer) {
	var updates []route.Update
	for range pick(s, 1, 1, 2, 3, 4, 4, 4, 4, 4, 400) { // the last takes several decisions
		routes := []route.NLRI{s.somePrefix(p)}
		for range s.random.IntN(3) {
			if r := s.somePrefix(p); r.Prefix.Family == routes[0].Prefix.Family {
				routes = append(routes, r)
			}
		}
		var attrs route.Attrs
		if s.chance(70) {
			attrs = s.someAttrs(p, routes[0].Prefix.Family)
		}
		updates = append(updates, s.update(p, attrs, routes...))
	}
	s.send(p, nil, updates...)
}

// flood makes the table several slices long, so that sweeps and dumps can be interrupted.
func (s *simulation) flood() {
	p := s.peers[0]
	s.connect(p)
	for i := range 55 {
		var routes []route.NLRI
		for j := range 100 {
			routes = append(routes, route.NLRI{Prefix: route.PrefixFrom(netip.PrefixFrom(netip.AddrFrom4([4]byte{11, byte(i), byte(j), 0}), 24))})
		}
		s.send(p, nil, s.update(p, s.someAttrs(p, route.IPv4), routes...))
		if i%10 == 0 {
			s.chatter(p)
		}
	}
}

func (s *simulation) step() {
	p := pick(s, s.peers...)
	m := s.members[p]
	switch n := s.random.IntN(100); {
	case n < 4:
		s.reconfigure(p)
	case n < 6:
		s.changeASPAs()
	case n < 9:
		s.changeROA(p)
	case n < 13:
		s.pass(time.Duration(1+s.random.IntN(25_000)) * 1001 * time.Microsecond)
	case n < 18:
		pick(s, s.stations...).toggle()
	case n < 20:
		pick(s, s.stations...).reconnect()
	case !p.configured:
	case !p.up:
		s.connect(p)
	case n < 24:
		s.disconnect(p, p.restarts && s.chance(80))
	case n < 28:
		s.endOfRIB(p)
	case n < 31:
		s.send(p, &peering.Refresh{Family: route.IPv4})
	case n < 36:
		m.slow = !m.slow
	default:
		s.chatter(p)
	}
	for range s.random.IntN(3) {
		s.work()
		for _, p := range s.peers {
			if m := s.members[p]; m != nil && (!m.slow || s.chance(3)) {
				m.read()
			}
		}
	}
}

func (s *simulation) reconfigure(p *modelPeer) {
	switch s.random.IntN(10) {
	case 0:
		s.license = pick(s, 0, 24, 40)
	case 1:
		p.configured = !p.configured
		clear(p.routes)
		clear(p.flaps)
		p.deadline, p.lingers = [route.NumFamilies]time.Time{}, [route.NumFamilies]bool{}
	default:
		s.retune(p)
	}
	s.configure()
	if p.up && !p.configured {
		s.work()
		s.disconnect(p, false)
	}
}

func (s *simulation) changeROA(p *modelPeer) {
	prefix := s.somePrefix(p).Prefix
	s.roas = maps.Clone(s.roas)
	s.roas[prefix] = pick[uint32](s, 65001, 65002, modelASN)
	if s.chance(20) {
		delete(s.roas, prefix)
	}
	s.changeRPKI(func(p route.Prefix) bool { return p == prefix })
}

func (s *simulation) pass(span time.Duration) {
	s.now = s.now.Add(span)
	s.drive((*Engine).Tick)
	for _, p := range s.peers {
		p.age(s.now)
	}
}

func (s *simulation) connect(p *modelPeer) {
	keeps := s.chance(85)
	m := newSimulatedMember(s, p, keeps)
	s.drive(func(e *Engine) { m.session, _ = e.Up(m.negotiated) })
	s.members[p], p.up = m, true
	for f := range route.AllFamilies.All() {
		if !keeps {
			p.dropStale(f)
		} else if !p.deadline[f].IsZero() && !p.lingers[f] {
			p.deadline[f] = s.staleLimit[p][f]
		}
	}
}

func (s *simulation) disconnect(p *modelPeer, graceful bool) {
	s.drive(func(e *Engine) {
		e.Down(s.members[p].session, Ending{Reason: byte(session.RemoteClose), Graceful: graceful})
	})
	delete(s.members, p)
	p.up = false
	for r, m := range p.routes {
		p.routes[r] = modelRoute{m.attrs, true, m.longLived}
	}
	limits := s.staleLimit[p]
	for f := range route.AllFamilies.All() {
		switch {
		case !graceful || !p.families.Has(f):
			p.dropStale(f)
		case p.lingers[f]:
			p.linger(f)
		default:
			if p.deadline[f].IsZero() {
				limits[f] = s.now.Add(modelRestart + 6*time.Minute)
			}
			p.deadline[f] = slices.MinFunc([]time.Time{s.now.Add(modelRestart), limits[f]}, time.Time.Compare)
		}
	}
	s.staleLimit[p] = limits
}

func (s *simulation) endOfRIB(p *modelPeer) {
	for f := range p.families.All() {
		s.send(p, nil, route.Update{Kind: route.EndOfRIB, Family: f})
		p.dropStale(f)
	}
}
