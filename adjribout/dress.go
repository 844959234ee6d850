package adjribout

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// dress leaves in t.editor a route that policy has accepted, as peers of a style
// are sent it.
func (t *Table) dress(p *plan, c *rib.Candidate, style *Style, r *result) {
	e, f := &t.editor, t.prefix.Family
	attrs, flags := t.rib.Attrs.Bytes(r.attrs), t.rib.Attrs.Summary(r.attrs).Flags
	e.Reset(attrs)
	t.removeSingleDomain(p, c, style, r.to)
	if style.Control && flags.Has(route.HasCommunities) {
		t.settings.Control.Strip(e, t.rib.Attrs.Bytes(c.Path.Post))
	}

	var hop netip.Addr
	if !r.setNextHop && (style.setsNextHop() || c.Source.Kind == rib.Local && attrs.NextHop().IsUnspecified()) {
		hop = style.Self[f]
	}
	if flags.Has(route.Blackhole) && t.originOf(c.Source).Blackholing {
		if sink := t.settings.Blackhole.NextHop[f]; sink.IsValid() && !r.setNextHop {
			hop = sink
		}
		if t.settings.Blackhole.AddNoExport {
			e.AddCommunity(route.CommunityNoExport)
		}
	}
	if hop.IsValid() {
		e.SetNextHop(hop, netip.Addr{})
	}

	if flags.Has(route.HasUnknown) {
		// A route server passes on even what it does not know (RFC 7947 §2.2).
		if style.Type != config.RouteServerClient {
			e.RemoveNonTransitive(style.Attributes.Pass.Union(t.originOf(c.Source).Passed))
		}
		if style.Type != config.RouteServerClient || !style.OmitPartial {
			e.MarkPartial()
		}
	}
	if style.Type.External() {
		t.dressForOutside(c, style, r, flags)
	} else {
		t.dressForInside(c, style, flags)
	}
	if t.settings.Drain {
		e.AddCommunity(route.CommunityGracefulShutdown)
	}
}

func (t *Table) dressForOutside(c *rib.Candidate, style *Style, r *result, flags route.SummaryFlags) {
	e := &t.editor
	ours := t.rib.Attrs.Summary(c.Path.Post).Flags.Has(route.EmptyPath)
	if flags.Has(route.HasLocalPref) {
		e.Remove(route.AttrLocalPref)
	}
	if flags.Has(route.HasReflection) {
		e.Remove(route.AttrOriginatorID)
		e.Remove(route.AttrClusterList)
	}
	if flags.Has(route.HasConfed) {
		e.StripConfed()
	}
	// A route of our own AS needs our number even at a client, or it has no origin.
	if style.Type == config.External || ours && c.Source.Kind != rib.External {
		e.Prepend(t.settings.PublicASN, 1)
	}
	if style.Type == config.External {
		if !ours && !r.setMED && !style.Attributes.Pass.Has(route.AttrKind(route.AttrMED)) {
			e.Remove(route.AttrMED) // RFC 4271 §5.1.4
		}
		keepState := style.Attributes.Pass.Union(t.originOf(c.Source).Passed).Has(route.ValidationState)
		e.RemoveExtCommunities(func(c route.ExtCommunity) bool { return !c.Transitive() && (!keepState || !c.IsValidationState()) })
	}
	if !flags.Has(route.HasOTC) && (style.Role == config.RoleProvider || style.Role == config.RolePeer || style.Role == config.RoleRouteServer) {
		e.SetOTC(t.settings.PublicASN) // RFC 9234 §5
	}
}

func (t *Table) dressForInside(c *rib.Candidate, style *Style, flags route.SummaryFlags) {
	e := &t.editor
	if !flags.Has(route.HasLocalPref) {
		e.SetLocalPref(route.DefaultLocalPref)
	}
	switch {
	case style.Type == config.ConfederationPeer:
		e.Remove(route.AttrOriginatorID)
		e.Remove(route.AttrClusterList)
		e.PrependConfed(t.settings.ASN) // RFC 5065 §4.1
	case c.Source.Kind >= rib.Internal:
		e.Reflect(c.Source.RouterID, t.settings.ClusterID) // RFC 4456 §8
	}
}
