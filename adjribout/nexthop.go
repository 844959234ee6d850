package adjribout

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// checkNextHop makes the next hop in t.editor fit peers of a style. It takes those who
// cannot use it out of to, and reports whether any are left.
func (t *Table) checkNextHop(p *plan, c *rib.Candidate, style *Style, to peers) bool {
	e := &t.editor
	hop, scope := e.Attrs().NextHop(), e.Attrs().NextHopScope()
	ours := hop == style.Self[p.family]
	offLink := false
	if scope == route.LinkLocalNextHop || e.Attrs().LinkLocal().IsValid() {
		// A next hop that the operator chose is taken to be on the peer's link.
		learnt := c.Source.Kind != rib.Local && hop == t.rib.Attrs.Bytes(c.Path.Post).NextHop()
		offLink = learnt && !style.PassUnusableNextHop && (style.Link == "" || style.Link != t.originOf(c.Source).Link)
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
		t.refuse(p, why, to)
		return false
	}
	// Most next hops are the source's own address, which no other peer has.
	if !ours && hop != c.Source.Address {
		t.refuseOwnAddress(p, hop.Unmap(), to)
	}
	if linkLocal := e.Attrs().LinkLocal(); linkLocal.IsValid() {
		t.refuseOwnAddress(p, linkLocal, to)
	}
	return !to.empty()
}

// refuseOwnAddress applies RFC 4271 §5.1.3: no peer is given itself as the next hop.
func (t *Table) refuseOwnAddress(p *plan, hop netip.Addr, to peers) {
	owners, refused := t.groups.byAddress[hop], t.scratch[1]
	if owners != nil && refused.intersect(to, owners) {
		t.refuse(p, PeersOwnNextHop, refused)
		to.subtract(refused)
	}
}
