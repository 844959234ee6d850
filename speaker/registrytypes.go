package speaker

import "github.com/ribglass/ribglass/internal/config"

// The parts of a [Config] that concern the IRR and PeeringDB.
type (
	ConfigFetched         = config.Fetched
	ConfigNetwork         = config.Network
	ConfigNetworks        = config.Networks
	ConfigRegistryData    = config.RegistryData
	ConfigIRRRefresh      = config.IRRRefresh
	ConfigPeeringDB       = config.PeeringDB
	ConfigPeeringDBLimits = config.PeeringDBLimits
	ConfigPeeringDBUses   = config.PeeringDBUses
)
