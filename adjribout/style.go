package adjribout

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
)

// A Refusal is a reason, other than a rule or a control community, for which a peer
// is not sent a route.
type Refusal uint8

// The refusals.
const (
	NotRefused Refusal = iota
	NoAdvertise
	NoExport
	OnlyToCustomer
	PathTooLong
	NoLongLived
	NoNextHop
	TooLarge
)

func (r Refusal) String() string {
	return [...]string{
		NotRefused:     "not refused",
		NoAdvertise:    "the NO_ADVERTISE community",
		NoExport:       "the NO_EXPORT or NO_EXPORT_SUBCONFED community",
		OnlyToCustomer: "the Only-to-Customer attribute (RFC 9234)",
		PathTooLong:    "max-as-path",
		NoLongLived:    "long-lived stale, and the peer lacks that capability (RFC 9494)",
		NoNextHop:      "an IPv6 next hop, and the peer lacks that capability (RFC 8950)",
		TooLarge:       "too large for the peer's largest message",
	}[r]
}

func (s *Style) setsNextHop() bool { return s.NextHopSelf || s.Type == config.External }

// bars applies the checks that come before export policy.
func (s *Style) bars(flags route.SummaryFlags, from *Origin) Refusal {
	// RFC 7999 §3.2 has senders add NO_EXPORT to a blackhole; it is meant for the members.
	blackhole := flags.Has(route.Blackhole) && from.Blackholing && s.Type == config.RouteServerClient
	switch {
	case flags.Has(route.HasOTC) && (s.Role == config.RoleCustomer || s.Role == config.RolePeer || s.Role == config.RoleRouteServerClient):
		return OnlyToCustomer
	case s.PassNoExport:
		return NotRefused
	case flags.Has(route.NoAdvertise):
		return NoAdvertise
	case flags.Has(route.NoExport) && s.Type.External() && !blackhole,
		flags.Has(route.NoExportSubconfed) && !s.Type.Internal():
		return NoExport
	}
	return NotRefused
}

// refuses applies the checks on a route as it would be sent, its size aside.
func (s *Style) refuses(prefix route.Prefix, summary *route.Summary) Refusal {
	switch {
	case s.MaxASPath > 0 && int(summary.PathLength) > s.MaxASPath:
		return PathTooLong
	case summary.Flags.Has(route.LLGRStale) && !s.LongLived:
		return NoLongLived
	case prefix.Family == route.IPv4 && !s.ExtendedNextHop && summary.Flags.Has(route.IPv6NextHop):
		return NoNextHop
	}
	return NotRefused
}

// dress leaves in t.editor a route that policy has accepted, as peers of a style
// are sent it.
func (t *Table) dress(c *rib.Candidate, style *Style, r *result) {
	e, f := &t.editor, t.prefix.Family
	attrs, flags := t.rib.Attrs.Bytes(r.attrs), t.rib.Attrs.Summary(r.attrs).Flags
	e.Reset(attrs)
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

	// A route server passes on even what it does not know (RFC 7947 §2.2).
	if flags.Has(route.HasUnknown) && style.Type != config.RouteServerClient {
		e.ForwardUnknown()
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
		if !ours && !r.setMED {
			e.Remove(route.AttrMED) // RFC 4271 §5.1.4
		}
		e.RemoveExtCommunities(func(c route.ExtCommunity) bool { return !c.Transitive() })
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
