package engine

import (
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/rib"
)

// An aspaValidator is a validator whose sources have also given ASPA records. It returns
// the same table for as long as they stay the same.
type aspaValidator interface{ ASPAs() *aspa.Table }

var noASPAs = new(aspa.Table)

// aspasOf returns nil if RPKI is off.
func aspasOf(v rib.Validator) *aspa.Table {
	if v == nil {
		return nil
	}
	if with, ok := v.(aspaValidator); ok && with.ASPAs() != nil {
		return with.ASPAs()
	}
	return noASPAs
}

// neighborOf chooses the procedure for a peer's paths. A role is our own, so "customer"
// means that the peer is a provider.
func neighborOf(cfg *config.Peer) aspa.Neighbor {
	n := aspa.Neighbor{ASN: cfg.ASN, Procedure: aspa.Upstream, RouteServer: cfg.Role == config.RoleRouteServerClient}
	switch {
	case !cfg.Type.External():
		return aspa.Neighbor{}
	// A peer of unknown relation may be a provider. The downstream procedure never rejects
	// a path that the upstream one accepts.
	case cfg.Role == config.RoleCustomer, cfg.Role == config.NoRole && cfg.Type == config.External:
		n.Procedure = aspa.Downstream
	}
	return n
}
