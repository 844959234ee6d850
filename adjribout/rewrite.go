package adjribout

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// rewriteAttrs edits a route that policy has accepted, in x.editor, into what peers of a
// style are sent.
func (x *exporter) rewriteAttrs(p *exportResult, style *Style, r *acceptedRoute) {
	e, f := &x.editor, p.prefix.Family
	attrs, flags := x.rib.Attrs.Bytes(r.attrs), x.rib.Attrs.Summary(r.attrs).Flags
	e.Reset(attrs)
	x.removeSingleDomain(p, style, r.to)
	if style.Control && flags.Has(route.HasCommunities) {
		x.settings.Control.Strip(e, x.rib.Attrs.Bytes(p.path.Path.Post))
	}

	var hop netip.Addr
	if !r.setNextHop && (style.setsNextHop() || p.path.Source.Kind == rib.Local && attrs.NextHop().IsUnspecified()) {
		hop = style.Self[f]
	}
	if flags.Has(route.Blackhole) && x.originOf(p.path.Source).Blackholing {
		if sink := x.settings.Blackhole.NextHop[f]; sink.IsValid() && !r.setNextHop {
			hop = sink
		}
		if x.settings.Blackhole.AddNoExport {
			e.AddCommunity(route.CommunityNoExport)
		}
	}
	if hop.IsValid() {
		e.SetNextHop(hop, netip.Addr{})
	}

	if flags.Has(route.HasUnknown) {
		// A route server passes on even what it does not know (RFC 7947 §2.2).
		if style.Type != config.RouteServerClient {
			e.RemoveNonTransitive(style.Attributes.Pass.Union(x.originOf(p.path.Source).Passed))
		}
		if style.Type != config.RouteServerClient || !style.OmitPartial {
			e.MarkPartial()
		}
	}
	if style.Type.External() {
		x.rewriteForExternal(p, style, r, flags)
	} else {
		x.rewriteForInternal(p, style, flags)
	}
	if x.settings.Drain {
		e.AddCommunity(route.CommunityGracefulShutdown)
	}
}

func (x *exporter) rewriteForExternal(p *exportResult, style *Style, r *acceptedRoute, flags route.SummaryFlags) {
	e := &x.editor
	ours := x.rib.Attrs.Summary(p.path.Path.Post).Flags.Has(route.EmptyPath)
	if flags.Has(route.HasCommunities) && x.settings.Control != nil {
		x.settings.Control.RemoveInternalTags(e)
	}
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
	if style.Type == config.External || ours && p.path.Source.Kind != rib.External {
		e.Prepend(x.settings.PublicASN, 1)
	}
	if style.Type == config.External {
		if !ours && !r.setMED && !style.Attributes.Pass.Has(route.AttrKind(route.AttrMED)) {
			e.Remove(route.AttrMED) // RFC 4271 §5.1.4
		}
		keepState := style.Attributes.Pass.Union(x.originOf(p.path.Source).Passed).Has(route.ValidationState)
		e.RemoveExtCommunities(func(c route.ExtCommunity) bool { return !c.Transitive() && (!keepState || !c.IsValidationState()) })
	}
	if !flags.Has(route.HasOTC) && (style.Role == config.RoleProvider || style.Role == config.RolePeer || style.Role == config.RoleRouteServer) {
		e.SetOTC(x.settings.PublicASN) // RFC 9234 §5
	}
}

func (x *exporter) rewriteForInternal(p *exportResult, style *Style, flags route.SummaryFlags) {
	e := &x.editor
	if !flags.Has(route.HasLocalPref) {
		e.SetLocalPref(route.DefaultLocalPref)
	}
	switch {
	case style.Type == config.ConfederationPeer:
		e.Remove(route.AttrOriginatorID)
		e.Remove(route.AttrClusterList)
		e.PrependConfed(x.settings.ASN) // RFC 5065 §4.1
	case p.path.Source.Kind >= rib.Internal:
		e.Reflect(p.path.Source.RouterID, x.settings.ClusterID) // RFC 4456 §8
	}
}
