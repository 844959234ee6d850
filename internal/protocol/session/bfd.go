package session

import (
	"net/netip"
	"slices"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/ribglass/ribglass/internal/core/peering"
)

// BFDDown ends a peer's session for a failure of BFD, which was last heard at lastHeard. It
// reports whether it did. The Cease is a Hard Reset if the N bit was negotiated, because the
// routes lead over a link that has failed (RFC 9384 §4).
//
// A router may drop its BFD session when it notices that BGP is down, even one that has
// come up again meanwhile. So BFD says nothing about a later BGP session until it is heard
// during that session.
func (m *Manager) BFDDown(address netip.Addr, detail string, lastHeard time.Time) (ended bool) {
	m.withPeer(address, func(p *peer) {
		p.processClosed()
		c := p.connectionIn(Established)
		if c == nil || p.flaps > 0 && lastHeard.Before(p.since) {
			return
		}
		e := sendCause(Notification{Code: Cease, Subcode: CeaseBFDDown}, detail)
		e.hard = true
		c.end(e)
		p.changed()
		ended = c.cause.Load() == e
	})
	return ended
}

// FailsOnAdminDown reports whether a peer may drop our routes if BFD tells it AdminDown,
// which RFC 5882 §3.2 advises against.
func (m *Manager) FailsOnAdminDown(address netip.Addr) (fails bool) {
	m.withPeer(address, func(p *peer) {
		if p.lastOpen == nil {
			fails = p.keptRoutes // we have not seen its OPEN since our restart
		} else {
			fails = looksLikeBIRDOrFRR(p.lastOpen)
		}
	})
	return fails
}

// looksLikeBIRDOrFRR judges an OPEN that has been accepted. BIRD 2.0 and FRR 8.4 take AdminDown
// for a failure, and BFD has no way to ask. FRR names its host. BIRD puts its capabilities in one
// parameter, in the order of their codes, and offers enhanced route refresh. To mistake
// another router for them costs only some packets.
func looksLikeBIRDOrFRR(open []byte) bool {
	capabilities, parameters := peering.Capabilities(open)
	var codes []bgp.BGPCapabilityCode
	for _, capability := range capabilities {
		codes = append(codes, bgp.BGPCapabilityCode(capability[0]))
	}
	return slices.Contains(codes, bgp.BGP_CAP_FQDN) ||
		parameters == 1 && slices.IsSorted(codes) && slices.Contains(codes, bgp.BGP_CAP_ENHANCED_ROUTE_REFRESH)
}
