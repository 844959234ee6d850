package sessiontest

import (
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Attrs returns the attributes of a plain route: ORIGIN IGP, a next hop and a path.
func Attrs(nextHop string, path ...uint32) route.Attrs {
	var e route.Editor
	e.Reset(nil)
	e.SetNextHop(netip.MustParseAddr(nextHop), netip.Addr{})
	for _, asn := range slices.Backward(path) {
		e.Prepend(asn, 1)
	}
	return slices.Clone(e.Attrs())
}

// Routes parses prefixes into routes with no path identifier.
func Routes(prefixes ...string) []route.NLRI {
	routes := make([]route.NLRI, len(prefixes))
	for i, text := range prefixes {
		routes[i].Prefix = route.PrefixFrom(netip.MustParsePrefix(text))
	}
	return routes
}

// Send writes the bytes as they are, in one write.
func (m *Member) Send(messages ...[]byte) {
	m.conn.t.Helper()
	m.conn.Send(messages...)
}

// Announce announces prefixes of one family.
func (m *Member) Announce(a route.Attrs, prefixes ...string) {
	m.conn.t.Helper()
	m.AnnounceRoutes(a, Routes(prefixes...)...)
}

// AnnounceRoutes announces routes of one family, with their path identifiers
// where ADD-PATH was negotiated.
func (m *Member) AnnounceRoutes(a route.Attrs, routes ...route.NLRI) {
	m.conn.t.Helper()
	f := routes[0].Prefix.Family
	m.Send(new(route.Packer).Announce(nil, f, a, routes, m.Format(f)))
}

// Withdraw withdraws prefixes of one family.
func (m *Member) Withdraw(prefixes ...string) {
	m.conn.t.Helper()
	m.WithdrawRoutes(Routes(prefixes...)...)
}

// WithdrawRoutes withdraws routes of one family.
func (m *Member) WithdrawRoutes(routes ...route.NLRI) {
	m.conn.t.Helper()
	f := routes[0].Prefix.Family
	m.Send(new(route.Packer).Withdraw(nil, f, routes, m.Format(f)))
}

// Format is how the member must encode routes of that family.
func (m *Member) Format(f route.Family) route.Format {
	return route.Format{AddPath: m.addPathOut.Has(f), TwoOctetAS: m.options.TwoOctetAS}
}

// EndOfRIB sends the marker for each family that the member offered.
func (m *Member) EndOfRIB() {
	m.conn.t.Helper()
	for f := range m.options.families().All() {
		m.Send(route.AppendEndOfRIB(nil, f))
	}
}

// Refresh sends a ROUTE-REFRESH: subtype 0 asks, 1 begins and 2 ends.
func (m *Member) Refresh(f route.Family, subtype uint8) {
	m.conn.t.Helper()
	m.Send(Message(TypeRefresh, 0, uint8(f.AFI()), subtype, f.SAFI()))
}

// Notify sends a NOTIFICATION, and waits for the speaker to close the connection.
func (m *Member) Notify(code, subcode uint8, data ...byte) {
	m.conn.t.Helper()
	m.Send(Message(TypeNotification, append([]byte{code, subcode}, data...)...))
	m.Resume()
	m.WaitClosed()
	m.Close()
}
