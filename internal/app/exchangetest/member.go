package exchangetest

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// A Member is a peer's session. Until Crash or Leave, Exact requires it to be up.
type Member struct {
	*sessiontest.Member
	Address netip.Addr
	ASN     uint32
	// Announced is what its adj-in-pre should hold. A test that sends raw bytes, or leaves
	// stale routes, must update it.
	Announced map[route.NLRI]route.Attrs

	x      *Exchange
	number int
}

// withoutCleanup ignores Cleanup, so that a test does not keep every ended session in memory.
type withoutCleanup struct{ testing.TB }

func (withoutCleanup) Cleanup(func()) {}

// Join brings up peer n with an empty table.
func (x *Exchange) Join(n int) *Member {
	x.t.Helper()
	return x.JoinWith(n, sessiontest.Options{})
}

// JoinWith is Join with options. The address and AS number are filled in.
func (x *Exchange) JoinWith(n int, o sessiontest.Options) *Member {
	x.t.Helper()
	m := x.Connect(n, o)
	m.EndOfRIB()
	return m
}

// Connect is JoinWith without the End-of-RIB markers.
func (x *Exchange) Connect(n int, o sessiontest.Options) *Member {
	x.t.Helper()
	x.Await("the last session to end", func() bool { return x.Peer(n).Session == nil })
	cfg := x.Peer(n).Config
	o.Address, o.ASN = cfg.Address, cfg.ASN
	m := &Member{Address: o.Address, ASN: o.ASN, Announced: map[route.NLRI]route.Attrs{}, x: x, number: n}
	for _, listener := range x.Addrs() {
		if listener.Addr().Is4() == o.Address.Is4() {
			m.Member = sessiontest.Dial(withoutCleanup{x.t}, listener, o)
		}
	}
	x.members[n] = m
	x.Await("the session to come up", func() bool { return x.Peer(n).Session != nil })
	return m
}

// Crash closes the member's socket.
func (m *Member) Crash() {
	m.Close()
	delete(m.x.members, m.number)
}

// Leave waits for the speaker to end the session, and returns the NOTIFICATION's code,
// subcode and data.
func (m *Member) Leave() []byte {
	m.x.t.Helper()
	defer m.Crash()
	return m.WaitClosed()
}

// testAddresses says where each family's next hops and blocks of routes lie.
var testAddresses = [route.NumFamilies]struct {
	nextHop    string // without the member's number
	blockStart uint64 // the first 64 bits of the address
	blockBits  uint8
}{
	route.IPv4: {"192.0.2.", 16 << 56, 28},
	route.IPv6: {"2001:db8::", 0x3fff << 48, 64},
}

// Attrs parses attributes for a route of the member's. Unless the words have their own,
// the path is its AS and the next hop is 192.0.2.n or 2001:db8::n.
func (m *Member) Attrs(f route.Family, words string) route.Attrs {
	m.x.t.Helper()
	attrs, err := route.ParseAttrs(words)
	m.x.Must(err)
	var e route.Editor
	e.Reset(attrs)
	if attrs.NextHop().IsUnspecified() {
		e.SetNextHop(netip.MustParseAddr(fmt.Sprint(testAddresses[f].nextHop, m.number)), netip.Addr{})
	}
	if attrs.ASPath().Count() == 0 && m.ASN != ASN {
		e.Prepend(m.ASN, 1)
	}
	return append(route.Attrs(nil), e.Attrs()...)
}

// Announce announces prefixes of either family, with attributes as for Attrs.
func (m *Member) Announce(words string, prefixes ...string) {
	m.x.t.Helper()
	for _, r := range sessiontest.Routes(prefixes...) {
		m.AnnounceRoutes(m.Attrs(r.Prefix.Family, words), r)
	}
}

// AnnounceRoutes announces routes of one family together.
func (m *Member) AnnounceRoutes(attrs route.Attrs, routes ...route.NLRI) {
	m.x.t.Helper()
	for _, r := range routes {
		m.Announced[r] = attrs
	}
	m.Member.AnnounceRoutes(attrs, routes...)
}

// Withdraw withdraws prefixes of one family together.
func (m *Member) Withdraw(prefixes ...string) {
	m.x.t.Helper()
	m.WithdrawRoutes(sessiontest.Routes(prefixes...)...)
}

// WithdrawRoutes withdraws routes of one family together.
func (m *Member) WithdrawRoutes(routes ...route.NLRI) {
	m.x.t.Helper()
	for _, r := range routes {
		delete(m.Announced, r)
	}
	m.Member.WithdrawRoutes(routes...)
}

// Block returns count distinct routes of a family, numbered from first.
func Block(f route.Family, first, count int) []route.NLRI {
	routes := make([]route.NLRI, count)
	for i := range routes {
		p := &routes[i].Prefix
		p.Family, p.Bits = f, testAddresses[f].blockBits
		binary.BigEndian.PutUint64(p.Addr[:], testAddresses[f].blockStart+uint64(first+i)<<(64-p.Bits))
	}
	return routes
}
