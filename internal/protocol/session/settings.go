package session

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// openSettings are the settings that cannot change during a connection.
type openSettings struct {
	localAS, peerAS uint32
	routerID        netip.Addr
	external        bool // outside our AS and our confederation
	otherMember     bool // in another AS of our confederation
	holdTime        time.Duration

	families         route.Families
	addPath          config.AddPath
	extendedMessages bool
	extendedNextHop  bool
	role             config.Role
	restart          bool
	restartOffer     config.GracefulRestart

	password config.Secret
	hops     int // RFC 5082; 0: off
}

// settings are all that the package keeps of a peer's configuration. They hold no pointer
// into it, so a session does not keep old prefix sets in memory.
type settings struct {
	openSettings
	port         uint16
	localAddress netip.Addr
	passive      bool
	disabled     bool
	strictRole   bool
	connectRetry time.Duration
	sendHoldTime time.Duration
}

func settingsOf(cfg *config.Config, p *config.Peer) settings {
	s := settings{
		openSettings: openSettings{
			localAS:          cfg.LocalAS(p),
			peerAS:           p.ASN,
			routerID:         cfg.RouterID,
			external:         p.Type.External(),
			otherMember:      p.Type == config.ConfederationPeer,
			holdTime:         p.HoldTime,
			families:         p.Families,
			addPath:          p.AddPath,
			extendedMessages: p.ExtendedMessages,
			extendedNextHop:  p.ExtendedNextHop && p.Families.Has(route.IPv4),
			role:             p.Role,
			password:         p.Password,
			hops:             p.TTLSecurity,
		},
		port:         p.Port,
		localAddress: p.LocalAddress,
		passive:      p.Passive,
		disabled:     p.Disabled,
		strictRole:   p.StrictRole,
		connectRetry: p.ConnectRetry,
		sendHoldTime: p.SendHoldTime,
	}
	if p.GracefulRestart != nil {
		s.restart, s.restartOffer = true, *p.GracefulRestart
	}
	return s
}

// ResetFor says whether [Manager.Configure] ends a peer's session for this change. It does
// only when the OPEN or the transport must change, or when the new configuration disables the peer.
func ResetFor(oldCfg, newCfg *config.Config, oldPeer, newPeer *config.Peer) peering.Reset {
	before, after := settingsOf(oldCfg, oldPeer), settingsOf(newCfg, newPeer)
	switch {
	case !after.disabled && before.differs(after) && before.resumableAs(after):
		return peering.GracefulReset
	case after.disabled && !before.disabled || before.differs(after):
		return peering.HardReset
	}
	return peering.NoReset
}

// resumableAs reports whether stale routes are still useful with the settings next. That
// needs graceful restart, the same two AS numbers, and the same kind of session.
func (s settings) resumableAs(next settings) bool {
	return next.restart && s.peerAS == next.peerAS && s.localAS == next.localAS &&
		s.external == next.external && s.otherMember == next.otherMember
}

// differs reports whether a change from s to next needs a new connection.
func (s settings) differs(next settings) bool {
	redial := !next.passive && (s.port != next.port || s.localAddress != next.localAddress)
	return redial || s.openSettings != next.openSettings
}
