package session

import (
	"fmt"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

const minHoldTime = 3 * time.Second // RFC 4271 §4.2

// counterparts holds the allowed pairs of roles (RFC 9234 §4.2).
var counterparts = map[config.Role]config.Role{
	config.RoleProvider:          config.RoleCustomer,
	config.RoleCustomer:          config.RoleProvider,
	config.RoleRouteServer:       config.RoleRouteServerClient,
	config.RoleRouteServerClient: config.RoleRouteServer,
	config.RolePeer:              config.RolePeer,
}

// check refuses an OPEN that is well formed but does not match our settings.
func (s *settings) check(theirs *open) *closeCause {
	switch {
	case theirs.asn != s.peerAS:
		return badOpen(openBadAS, "it says AS %d, and is configured as AS %d", theirs.asn, s.peerAS)
	case theirs.holdTime > 0 && theirs.holdTime < minHoldTime:
		return badOpen(openBadHoldTime, "%v", theirs.holdTime)
	case theirs.routerID.IsUnspecified():
		return badOpen(openBadIdentifier, "it is zero")
	case theirs.routerID == s.routerID && !s.external: // RFC 6286 §2.2
		return badOpen(openBadIdentifier, "%v is our own", theirs.routerID)
	case theirs.families&s.families == 0:
		wanted := capabilities{families: s.families}
		n := Notification{codeOpen, openUnsupportedCapability, wanted.appendCapabilities(nil, 0)}
		return sendCause(n, "it offers none of the configured families")
	}
	return s.checkRole(theirs.roles)
}

func (s *settings) checkRole(codes []uint8) *closeCause {
	if s.role == config.NoRole {
		return nil
	}
	wanted := counterparts[s.role]
	if len(codes) == 0 && s.strictRole {
		return badOpen(openRoleMismatch, "it names no role, and must be %v", wanted)
	}
	for _, code := range codes {
		if code != wanted.Code() {
			return badOpen(openRoleMismatch, "it is %s, and must be %v", roleName(code), wanted)
		}
	}
	return nil
}

func roleName(code uint8) string {
	for role := range counterparts {
		if role.Code() == code {
			return role.String()
		}
	}
	return fmt.Sprintf("role %d", code)
}

// negotiate returns the session that two OPENs agree on.
func negotiate(ours, theirs *open) *Session {
	families := ours.families & theirs.families
	s := &Session{Negotiated: peering.Negotiated{
		ASN:              theirs.asn,
		RouterID:         theirs.routerID,
		HoldTime:         min(ours.holdTime, theirs.holdTime),
		Families:         families,
		AddPathIn:        families & ours.addPathReceive & theirs.addPathSend,
		AddPathOut:       families & ours.addPathSend & theirs.addPathReceive,
		TwoOctetAS:       !theirs.fourOctetAS,
		ExtendedNextHop:  families.Has(route.IPv4) && ours.extendedNextHop && theirs.extendedNextHop,
		RouteRefresh:     theirs.routeRefresh,
		EnhancedRefresh:  theirs.enhancedRefresh,
		MaxMessage:       maxMessage,
		PromisesEndOfRIB: theirs.restart.Enabled,
		Restart:          negotiateRestart(ours.restart, theirs.restart, families),
	}}
	if ours.extendedMessages && theirs.extendedMessages {
		s.MaxMessage = maxExtended
	}
	return s
}

func negotiateRestart(ours, theirs Restart, families route.Families) Restart {
	if !ours.Enabled || !theirs.Enabled {
		return Restart{} // RFC 9494 §4.1: a long-lived capability alone is disregarded
	}
	r := Restart{
		Enabled:      true,
		Restarting:   theirs.Restarting,
		Notification: ours.Notification && theirs.Notification,
		Time:         theirs.Time,
		Families:     theirs.Families & families,
		Forwarding:   theirs.Forwarding & families,
		LongLived:    ours.LongLived && theirs.LongLived,
	}
	if r.LongLived {
		r.LongLivedForwarding = theirs.LongLivedForwarding & families
		for f := range families.All() {
			r.LongLivedTime[f] = theirs.LongLivedTime[f]
		}
	}
	return r
}
