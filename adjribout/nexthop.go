package adjribout

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// checkNextHop makes the next hop in x.editor fit peers of a style. It takes those who
// cannot use it out of to, and reports whether any are left.
func (x *exporter) checkNextHop(p *exportResult, style *Style, to peers) bool {
	e := &x.editor
	hop, scope := e.Attrs().NextHop(), e.Attrs().NextHopScope()
	ours := hop == style.Self[p.family]
	offLink := false
	if scope == route.LinkLocalNextHop || e.Attrs().LinkLocal().IsValid() {
		// A next hop that the operator chose is taken to be on the peer's link.
		received := p.path.Source.Kind != rib.Local && hop == x.rib.Attrs.Bytes(p.path.Path.Post).NextHop()
		offLink = received && !style.PassUnusableNextHop && (style.Link == "" || style.Link != x.originOf(p.path.Source).Link)
		if scope != route.LinkLocalNextHop && (offLink || style.StripLinkLocal) {
			e.SetNextHop(hop, netip.Addr{}) // RFC 2545 §3
		}
	}
	why := NotRefused
	switch {
	case scope == route.LinkLocalNextHop && !ours && style.StripLinkLocal && hop.Is6():
		why = StrippedNextHop
	case style.PassUnusableNextHop:
		return true
	case scope == route.NonHostNextHop:
		why = NonHostNextHop
	case scope == route.LoopbackNextHop && !style.OnLoopback:
		why = LoopbackNextHop
	case scope == route.LinkLocalNextHop && !ours && offLink:
		why = OffLinkNextHop
	}
	if why != NotRefused {
		p.refuse(why, to)
		return false
	}
	// Most next hops are the source's own address, which no other peer has.
	if !ours && hop != p.path.Source.Address {
		x.refuseOwnAddress(p, hop.Unmap(), to)
	}
	if linkLocal := e.Attrs().LinkLocal(); linkLocal.IsValid() {
		x.refuseOwnAddress(p, linkLocal, to)
	}
	return !to.Empty()
}

// refuseOwnAddress applies RFC 4271 §5.1.3: no peer is given itself as the next hop.
func (x *exporter) refuseOwnAddress(p *exportResult, hop netip.Addr, to peers) {
	owners, refused := x.groups.byAddress[hop], x.somePeers
	if owners != nil && refused.Intersect(to, owners) {
		p.refuse(PeersOwnNextHop, refused)
		to.Subtract(refused)
	}
}
