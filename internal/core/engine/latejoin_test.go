package engine

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A joinExchange has tables of many pages and regions, which the simulation's few prefixes lack.
type joinExchange struct {
	*simulation
	up map[int]*simulatedMember
}

const joinMembers = 8

func memberAddress(n int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(10 + n)}) }

func newJoinExchange(t *testing.T, settings string) *joinExchange {
	x := &joinExchange{&simulation{t: t, now: time.Unix(1_800_000_000, 0)}, map[int]*simulatedMember{}}
	x.engine = silentEngine(x.now, x.simulation)
	text := "asn: 64500\nrouter-id: 192.0.2.1\ngroups: {members: {type: route-server-client, import: [accept-all], export: [accept-all], " +
		"families: [ipv4-unicast, ipv6-unicast], control-communities: true" + settings + "}}\npeers:\n"
	for n := range joinMembers {
		text += fmt.Sprintf("  - {address: %v, asn: %d, group: members}\n", memberAddress(n), 64510+n)
	}
	cfg, policies := compileConfig(t, ".", text)
	x.drive(func(e *Engine) { e.Configure(cfg, policies) })
	return x
}

func plainSession(n int) *peering.Negotiated {
	address := memberAddress(n)
	return &peering.Negotiated{
		Address: address, Local: netip.MustParseAddrPort("192.0.2.1:179"), Remote: netip.AddrPortFrom(address, 40000), Interface: "lan",
		ASN: uint32(64510 + n), RouterID: address, Families: route.AllFamilies, MaxMessage: route.MaxMessage,
	}
}

func (x *joinExchange) join(n int, s *peering.Negotiated) {
	m := &simulatedMember{simulation: x.simulation, table: map[route.NLRI]string{}, negotiated: s}
	x.drive(func(e *Engine) { m.session, _ = e.Up(s) })
	x.up[n] = m
}

func (x *joinExchange) leave(n int) {
	x.drive(func(e *Engine) { e.Down(x.up[n].session, Ending{}) })
	delete(x.up, n)
}

func (x *joinExchange) send(n int, updates ...route.Update) {
	x.drive(func(e *Engine) { e.receive(x.up[n].session, &route.Batch{Updates: updates}, nil) })
}

func (x *joinExchange) announcement(n int, words string, routes []route.NLRI) route.Update {
	if !strings.Contains(words, "nexthop") {
		words += " nexthop=" + memberAddress(n).String()
	}
	attrs, err := route.ParseAttrs(fmt.Sprintf("path=%d %s", 64510+n, words))
	require.NoError(x.t, err)
	return route.Update{Kind: route.Announce, Attrs: attrs, Routes: routes}
}

func (x *joinExchange) step() (more bool) {
	more = x.work()
	for n := range joinMembers {
		if m := x.up[n]; m != nil {
			m.read()
		}
	}
	return more
}

// settle returns the work that the tables did for it.
func (x *joinExchange) settle() int {
	before := x.engine.journal.Work()
	for idle := 0; idle < 2; idle++ {
		if x.step() {
			idle = 0
		}
	}
	return x.engine.journal.Work() - before
}

// surprises are the ways in which a session can differ from the predicted one.
var surprises = []func(*peering.Negotiated){
	func(s *peering.Negotiated) { s.MaxMessage = route.MaxExtendedMessage },
	func(s *peering.Negotiated) { s.Restart.LongLived = true },
	func(s *peering.Negotiated) { s.ExtendedNextHop = true },
	func(s *peering.Negotiated) { s.TwoOctetAS = true },
	func(s *peering.Negotiated) { s.Families = route.Families(0).With(route.IPv4) },
	func(s *peering.Negotiated) { s.Interface = "other" },
}

// rareWords make the routes that those differences decide about.
var rareWords = []string{
	"attr=99:c0:" + strings.Repeat("00", 4100), "community=65535:6", "nexthop=2001:db8::1", "nexthop=2001:db8::1,fe80::1",
}

// Members that join one by one, amid changes, must end with what they would have had if all
// had been up before the first route. That start uses no prediction, sweep or page.
func TestLateJoinersGetWhatEarlyOnesGet(t *testing.T) {
	for seed := range uint64(12) {
		synctest.Test(t, func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 2))
			late, early := newJoinExchange(t, ""), newJoinExchange(t, "")
			sessions := make([]*peering.Negotiated, joinMembers)
			for n := range sessions {
				sessions[n] = plainSession(n)
				if n > 0 && random.IntN(4) > 0 {
					surprises[random.IntN(len(surprises))](sessions[n])
				}
				early.join(n, sessions[n])
				// Others have had a session, perhaps of another kind, which then stands for the prediction.
				if before := plainSession(n); random.IntN(2) == 0 {
					surprises[random.IntN(4)](before)
					late.join(n, before)
					late.leave(n)
				}
			}
			change := func(n int) {
				routes := numbered(random.IntN(3000), 1+random.IntN(12))
				words := fmt.Sprintf("med=%d community=0:%d", random.IntN(3), 64510+random.IntN(3*joinMembers))
				if random.IntN(40) == 0 {
					words = rareWords[random.IntN(len(rareWords))]
				}
				u := late.announcement(n, words, routes)
				if random.IntN(4) == 0 {
					u = route.Update{Kind: route.Withdraw, Routes: routes}
				}
				late.send(n, u)
				early.send(n, u)
			}
			for n := range sessions {
				late.join(n, sessions[n])
				for range 120 {
					change(max(n-random.IntN(3), 0))
					if random.IntN(20) == 0 {
						late.step()
					}
				}
			}
			gone := random.IntN(joinMembers)
			late.leave(gone)
			early.leave(gone)
			late.settle()
			early.settle()
			for n, m := range late.up {
				require.NotEmpty(t, m.table)
				require.Equal(t, early.up[n].table, m.table, "seed %d, member %d", seed, n)
				require.Equal(t, m.negotiated.Families, m.ended)
				for _, words := range m.table {
					require.NotContains(t, words, fmt.Sprintf("[%d]", 64510+gone))
				}
			}
		})
	}
}

// These count the tables' own units of work, which do not depend on the machine.
func TestJoiningAndLeavingCostLittle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const prefixes = 20_000
		x := newJoinExchange(t, "")
		x.join(0, plainSession(0))
		for first := 0; first < prefixes; first += 5 {
			x.send(0, x.announcement(0, fmt.Sprint("med=", first), numbered(first, 5)))
		}
		for n := 1; n <= 2; n++ { // the second makes the pages
			x.join(n, plainSession(n))
			require.Greater(t, x.settle(), prefixes)
		}
		for n := 3; n < 6; n++ {
			x.send(n-1, x.announcement(n-1, "", numbered(n*1000, 5)))
			s := plainSession(n)
			surprises[n-3](s)
			x.join(n, s)
			require.Less(t, x.settle(), prefixes/10, "member %d", n)
			require.Len(t, x.up[n].table, prefixes)
		}
		x.leave(4)
		require.Less(t, x.settle(), prefixes/20)
		require.Len(t, x.up[0].table, 10)
	})
}

func TestAPageIsPatchedInPlaceUnlessAPeerHasYetToReadIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const prefixes = 500
		x := newJoinExchange(t, "")
		x.join(0, plainSession(0))
		for first := range prefixes {
			x.send(0, x.announcement(0, fmt.Sprint("med=", first), numbered(first, 1)))
		}
		for n := 1; n <= 2; n++ {
			x.join(n, plainSession(n))
			x.settle()
		}
		// joinAfterChange returns the new memory that the dump has taken. Nobody reads it yet.
		joinAfterChange := func(n int) int {
			x.send(0, x.announcement(0, fmt.Sprint("med=", prefixes+n), numbered(n, 1)))
			before := x.engine.journal.End()
			x.join(n, plainSession(n))
			for x.work() {
			}
			return int(x.engine.journal.End() - before)
		}
		require.Less(t, joinAfterChange(3), 2*prefixes)
		require.Greater(t, joinAfterChange(4), 40*prefixes)
		x.settle()
		require.Less(t, joinAfterChange(5), 2*prefixes)
		x.settle()
		require.Len(t, x.up[1].table, prefixes)
		for n := 2; n <= 5; n++ {
			require.Equal(t, x.up[1].table, x.up[n].table, "member %d", n)
		}
	})
}

func TestALateJoinersFirstTableIsCountedAndLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		x := newJoinExchange(t, ", attributes: {export: {discard: [med]}}")
		x.join(0, plainSession(0))
		x.send(0, x.announcement(0, "med=5", numbered(0, 3)))
		var notices []Notice
		take := func(f func(*Engine)) {
			x.drive(func(e *Engine) { f(e); e.Flush(); notices = append(notices, e.TakeOutput().Notices...) })
		}
		take(func(e *Engine) {
			e.receive(x.up[0].session, &route.Batch{Updates: []route.Update{x.announcement(0, rareWords[0], numbered(9, 1))}}, nil)
		})
		require.Empty(t, notices, "no peer has a session to refuse the route")

		x.join(1, plainSession(1))
		take(func(e *Engine) { e.Work() })
		x.settle()
		require.Len(t, x.up[1].table, 3)
		require.Equal(t, []FilteredAttribute{{Out, "med", "discard", 3}}, x.engine.peers[memberAddress(1)].attributeCounters().All())
		require.Len(t, notices, 1)
		require.Equal(t, memberAddress(1), notices[0].Peer)
		require.Contains(t, notices[0].Text, "too large")
	})
}
