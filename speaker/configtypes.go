package speaker

import "github.com/ribglass/ribglass/internal/config"

// The parts of a [Config], named so that another module can pass them around. They follow the
// keys of the configuration file. Read them only: LoadConfig and ParseConfig make a valid Config.
type (
	ConfigAPI                = config.API
	ConfigASSet              = config.ASSet
	ConfigAccess             = config.Access
	ConfigAction             = config.Action
	ConfigAddPath            = config.AddPath
	ConfigAssertion          = config.Assertion
	ConfigAttributeRules     = config.AttributeRules
	ConfigAttributes         = config.Attributes
	ConfigBFD                = config.BFD
	ConfigBlackhole          = config.Blackhole
	ConfigCache              = config.Cache
	ConfigCertificateRole    = config.CertificateRole
	ConfigChain              = config.Chain
	ConfigCommunities        = config.Communities
	ConfigCommunityKind      = config.CommunityKind
	ConfigCommunityPattern   = config.CommunityPattern
	ConfigConfederation      = config.Confederation
	ConfigControlAction      = config.ControlAction
	ConfigControlCommunities = config.ControlCommunities
	ConfigControlField       = config.ControlField
	ConfigControlForm        = config.ControlForm
	ConfigControlRemoval     = config.ControlRemoval
	ConfigDamping            = config.Damping
	ConfigDump               = config.Dump
	ConfigFilters            = config.Filters
	ConfigFormKind           = config.FormKind
	ConfigGracefulRestart    = config.GracefulRestart
	ConfigHTTP               = config.HTTP
	ConfigHash               = config.Hash
	ConfigIRR                = config.IRR
	ConfigIRRFiles           = config.IRRFiles
	ConfigKind               = config.Kind
	ConfigLicense            = config.License
	ConfigLimitAction        = config.LimitAction
	ConfigMatch              = config.Match
	ConfigMaxASPath          = config.MaxASPath
	ConfigMaxPrefixes        = config.MaxPrefixes
	ConfigNextHopCheck       = config.NextHopCheck
	ConfigPeer               = config.Peer
	ConfigPeerIRR            = config.PeerIRR
	ConfigPeerType           = config.PeerType
	ConfigPolicy             = config.Policy
	ConfigPrefixEntry        = config.PrefixEntry
	ConfigPrefixSet          = config.PrefixSet
	ConfigPrepend            = config.Prepend
	ConfigProblem            = config.Problem
	ConfigRPKI               = config.RPKI
	ConfigRange              = config.Range
	ConfigRole               = config.Role
	ConfigRouteObjects       = config.RouteObjects
	ConfigRule               = config.Rule
	ConfigSecret             = config.Secret
	ConfigSelector           = config.Selector
	ConfigServerTLS          = config.ServerTLS
	ConfigSet                = config.Set
	ConfigShard              = config.Shard
	ConfigStatTypes          = config.StatTypes
	ConfigStation            = config.Station
	ConfigStationTLS         = config.StationTLS
	ConfigStatsThreshold     = config.StatsThreshold
	ConfigTag                = config.Tag
	ConfigToken              = config.Token
	ConfigWhiteList          = config.WhiteList
	ConfigWhiteListedRoutes  = config.WhiteListedRoutes
	ConfigWhoisDump          = config.WhoisDump
	ConfigWireForm           = config.WireForm
	ConfigWhoisRecord        = config.WhoisRecord
)
