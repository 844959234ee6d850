package engine

import (
	"net/netip"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A script drives an engine step by step, through orders of events that are too rare
// for the simulation to meet. It runs in a synctest bubble.
type script struct {
	*simulation
	sender, reader *simulatedMember
}

func newScript(t *testing.T, extra string) *script {
	s := &script{simulation: &simulation{t: t, now: time.Unix(1_800_000_000, 0)}}
	s.engine = silentEngine(s.now, s.simulation)
	s.load(extra)
	s.sender, s.reader = s.join("192.0.2.10", 64510), s.join("192.0.2.20", 64520)
	return s
}

func (s *script) load(extra string) {
	cfg, policies := compileConfig(s.t, ".", `
asn: 64500
router-id: 192.0.2.1
policies: {in: [{match: {community: "64510:666"}, action: reject}, {action: accept}]}
groups: {members: {type: route-server-client, import: [in], export: [accept-all]}}
peers:
  - {address: 192.0.2.10, asn: 64510, group: members}
  - {address: 192.0.2.20, asn: 64520, group: members}
`+extra)
	s.drive(func(e *Engine) { e.Configure(cfg, policies) })
}

func (s *script) join(text string, asn uint32) *simulatedMember {
	address := netip.MustParseAddr(text)
	m := &simulatedMember{simulation: s.simulation, table: map[route.NLRI]string{}, negotiated: &peering.Negotiated{
		Address: address, Local: netip.MustParseAddrPort("192.0.2.1:179"), Remote: netip.AddrPortFrom(address, 40000), ASN: asn, RouterID: address,
		Families: route.AllFamilies, EnhancedRefresh: true, MaxMessage: 4096,
	}}
	composeOpens(m.negotiated)
	s.drive(func(e *Engine) { m.session, _ = e.Up(m.negotiated) })
	return m
}

// numbered returns count routes, from 10.0.first.0/24.
func numbered(first, count int) (routes []route.NLRI) {
	for n := first; n < first+count; n++ {
		routes = append(routes, route.NLRI{Prefix: route.Prefix{Addr: [16]byte{10, byte(n >> 8), byte(n)}, Bits: 24}})
	}
	return routes
}

func (s *script) announce(words string, routes []route.NLRI) {
	attrs, err := route.ParseAttrs("path=64510 nexthop=192.0.2.10 " + words)
	if err != nil {
		s.t.Fatal(err)
	}
	s.say(route.Update{Kind: route.Announce, Attrs: attrs, Routes: routes})
}

func (s *script) withdraw(routes []route.NLRI) {
	s.say(route.Update{Kind: route.Withdraw, Routes: routes})
}

func (s *script) say(u route.Update) {
	s.drive(func(e *Engine) { e.receive(s.sender.session, &route.Batch{Updates: []route.Update{u}}, nil) })
}

// settle finishes the background work, with both members reading.
func (s *script) settle() {
	for idle := 0; idle < 2; idle++ {
		if s.work() {
			idle = 0
		}
		s.sender.read()
		s.reader.read()
	}
}

func (s *script) readerHas(n int) bool { return s.reader.table[numbered(n, 1)[0]] != "" }
