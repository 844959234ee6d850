package adjribout

import (
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Refusal is a reason, other than a rule, for which a peer is not sent a route.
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
	BannedAttribute
	NonHostNextHop
	LoopbackNextHop
	OffLinkNextHop
	StrippedNextHop
	PeersOwnNextHop
	deniedByCommunity
)

func (r Refusal) String() string {
	return [...]string{
		NotRefused:        "not refused",
		NoAdvertise:       "the NO_ADVERTISE community",
		NoExport:          "the NO_EXPORT or NO_EXPORT_SUBCONFED community",
		OnlyToCustomer:    "the Only-to-Customer attribute (RFC 9234)",
		PathTooLong:       "max-as-path",
		NoLongLived:       "long-lived stale, and the peer lacks that capability (RFC 9494)",
		NoNextHop:         "an IPv6 next hop, and the peer lacks that capability (RFC 8950)",
		TooLarge:          "too large for the peer's largest message",
		BannedAttribute:   "attributes.export.withdraw",
		NonHostNextHop:    "the next hop is not a host address (RFC 4271 §6.3)",
		LoopbackNextHop:   "the next hop is a loopback address, and the session is not on loopback",
		OffLinkNextHop:    "the next hop is link-local, and the peer is on another link (RFC 2545 §3)",
		StrippedNextHop:   "the only next hop is link-local, and link-local-next-hop is strip",
		deniedByCommunity: "a control community",
		PeersOwnNextHop:   "the next hop is the peer's own address (RFC 4271 §5.1.3)",
	}[r]
}

func (s *Style) setsNextHop() bool { return s.NextHopSelf || s.Type == config.External }

// refusesBeforePolicy applies the checks that come before export policy.
func (s *Style) refusesBeforePolicy(flags route.SummaryFlags, from *Origin) Refusal {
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

// refusesAfterRewrite applies the checks on a route as it would be sent, its size aside.
func (s *Style) refusesAfterRewrite(prefix route.Prefix, summary *route.Summary) Refusal {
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
