package config

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Peer is one BGP neighbour, with its group's values and the defaults filled in.
type Peer struct {
	Address     netip.Addr // never IPv4-mapped; a link-local one may have a zone
	ASN         uint32
	Port        uint16
	Group       string
	Description string
	Labels      []string // BMP Admin Labels, in order
	Type        PeerType
	Families    route.Families
	Disabled    bool

	Passive      bool
	LocalAddress netip.Addr // to dial from; invalid: a listener's, or the kernel's choice
	Password     Secret     // TCP MD5 (RFC 2385)
	TTLSecurity  int        // hops to the peer (RFC 5082), 1 if adjacent; 0: off

	HoldTime     time.Duration // whole seconds; 0: no keepalives
	ConnectRetry time.Duration
	SendHoldTime time.Duration // RFC 9687; 0: off

	ExtendedMessages bool
	ExtendedNextHop  bool
	AddPath          AddPath
	AddPathLimit     int // paths sent for one prefix; 0: all
	Role             Role
	StrictRole       bool
	GracefulRestart  *GracefulRestart
	BFD              *BFD

	Import, Export Chain
	Filters        *Filters
	IRR            PeerIRR
	PeeringDB      *PeeringDBUses // what PeeringDB supplies; nil: nothing

	NextHopSelf bool
	// NextHop is our own address in each family, wherever we are the next hop.
	// Invalid: the session's local address.
	NextHop [route.NumFamilies]netip.Addr

	ControlCommunities bool
	RTT                time.Duration // whole milliseconds, for control communities; 0: not known
	Tags               []string      // the custom tags that its routes get
	Blackholing        bool
	PassBlackhole      bool // without Blackholing: BLACKHOLE stays on its routes
	GracefulShutdown   bool // honour the community on its routes (RFC 8326)
	// PassNoExport sends this peer routes that came with NO_EXPORT or
	// NO_ADVERTISE, rather than obeying those communities.
	PassNoExport bool

	Attributes          Attributes
	StripLinkLocal      bool // from the next hops of routes from and to the peer
	PassUnusableNextHop bool

	MaxPrefixes *MaxPrefixes
	MaxASPath   MaxASPath
	Damping     *Damping
}

// PeerType decides what is done to routes on their way to and from a peer.
type PeerType uint8

// The peer types.
const (
	External PeerType = iota
	RouteServerClient
	Internal
	ReflectorClient
	ConfederationPeer
)

var peerTypeNames = []string{"external", "route-server-client", "internal", "reflector-client", "confederation"}

func (t PeerType) String() string { return peerTypeNames[t] }

// External reports whether the peer is outside our AS and our confederation,
// so that RFC 8212 applies.
func (t PeerType) External() bool { return t == External || t == RouteServerClient }

// Internal reports whether the peer is in our own AS.
func (t PeerType) Internal() bool { return t == Internal || t == ReflectorClient }

// AddPath is the directions that we offer. Its values are those of RFC 7911 §4.
type AddPath uint8

// The ADD-PATH modes.
const (
	AddPathOff AddPath = iota
	AddPathReceive
	AddPathSend
	AddPathBoth
)

var addPathNames = []string{"off", "receive", "send", "both"}

func (a AddPath) String() string { return addPathNames[a] }

// Sends reports whether we offer to send several paths.
func (a AddPath) Sends() bool { return a&AddPathSend != 0 }

// Receives reports whether we offer to receive several paths.
func (a AddPath) Receives() bool { return a&AddPathReceive != 0 }

// Role is our own role on a session (RFC 9234).
type Role uint8

// The roles, in the order of their capability values.
const (
	NoRole Role = iota
	RoleProvider
	RoleRouteServer
	RoleRouteServerClient
	RoleCustomer
	RolePeer
)

var roleNames = []string{"off", "provider", "rs", "rs-client", "customer", "peer"}

func (r Role) String() string { return roleNames[r] }

// Code is the value of the BGP Role capability. NoRole has none.
func (r Role) Code() uint8 { return uint8(r) - 1 }

// GracefulRestart holds what we advertise in the graceful restart capabilities.
type GracefulRestart struct {
	Time      time.Duration // RFC 4724
	LongLived time.Duration // RFC 9494; 0: off

	// NoNotification clears the N bit (RFC 8538), so that every NOTIFICATION drops the routes.
	NoNotification bool
}

// MaxPrefixes limits a peer's routes. Zero means no limit of that kind.
type MaxPrefixes struct {
	Limit         int // accepted routes
	Families      [route.NumFamilies]int
	CountRejected bool // rejected routes count towards those two as well
	Received      int  // routes before import policy
	Action        LimitAction
	Restart       time.Duration // after a shutdown; 0: stay down until enabled
}

// LimitAction is what happens when a peer passes MaxPrefixes.
type LimitAction uint8

// The limit actions.
const (
	LimitShutdown LimitAction = iota
	LimitWarn
	LimitDiscard
)

var limitActionNames = []string{"shutdown", "warn", "discard"}

func (a LimitAction) String() string { return limitActionNames[a] }

// MaxASPath limits the length of AS paths. Zero means no limit.
type MaxASPath struct{ Import, Export int }

// Damping holds the parameters of RFC 2439.
type Damping struct {
	HalfLife, MaxSuppress time.Duration
	Suppress, Reuse       int
}

// PeerIRR is what a member has registered. A route must be in one of
// PrefixSets and have its origin in one of OriginSets; where a list is nil,
// that is not checked.
type PeerIRR struct {
	ASSets     []string // IRR objects, such as AS-EXAMPLE or RIPE::AS64500:AS-ALL
	PrefixSets []*PrefixSet
	OriginSets []*ASSet

	// These let further routes pass the checks. They switch no check on.
	WhiteList    WhiteList
	RouteObjects RouteObjects
}

// A WhiteList is what a member may announce without having registered it.
type WhiteList struct {
	Prefixes []*PrefixSet
	Origins  []*ASSet
	Routes   []WhiteListedRoutes // by origin
}

// WhiteListedRoutes pass the checks of both the prefix and the origin.
type WhiteListedRoutes struct {
	Origin   uint32 // 0: any
	Prefixes *PrefixSet
}

// RouteObjects are the further sources that can tie a prefix to a registered origin.
type RouteObjects struct {
	ROAs             bool
	ARIN, RegistroBR *WhoisDump
}

// Filters are the built-in member filters, which run before the import chain.
// A false, zero or nil field is a filter that is off.
type Filters struct {
	ScrubCommunities     bool // remove those of ours that a member may not set
	NextHop              NextHopCheck
	NextHops             []netip.Addr // for NextHopListed
	MaxPathLength        int
	FirstAS              bool // also rejects an empty path
	RejectASSet          bool // RFC 9774
	BogonASNs            []*ASSet
	TransitFree          []*ASSet // the member's own AS is excepted
	NeverViaRouteServers []*ASSet // anywhere in the path
	BlockASNs            []*ASSet // anywhere in the path
	BlockPrefixes        []*PrefixSet
	BogonPrefixes        []*PrefixSet
	IRROrigin            bool
	// OriginBeforeSet takes the last AS before an AS_SET as the origin for IRROrigin.
	OriginBeforeSet  bool
	IRRPrefix        bool
	IRRMoreSpecifics bool // a prefix under a registered one passes too
	RPKIValidPasses  bool // an RPKI-valid route skips IRRPrefix
	RPKIInvalid      bool
	ASPAInvalid      bool
	// BlackholeSkipsRPKI lets a blackhole route pass even if no ROA names its origin.
	BlackholeSkipsRPKI bool
	// BlackholeByIRRPrefix leaves a blackhole route to IRRPrefix, like any other. Otherwise a
	// registered prefix must cover it.
	BlackholeByIRRPrefix bool
	PrefixLength         [route.NumFamilies]Range // allowed lengths; every length when off
	MaxCommunities       int                      // of the three kinds together
}

// AllPrefixLengths returns the value of Filters.PrefixLength when that filter is off.
func AllPrefixLengths() (lengths [route.NumFamilies]Range) {
	for f := range route.AllFamilies.All() {
		lengths[f].Max = uint32(f.MaxBits())
	}
	return lengths
}

// NextHopCheck says which next hops a member may use.
type NextHopCheck uint8

// The next-hop checks.
const (
	NextHopAny    NextHopCheck = iota
	NextHopPeer                // the peer's own address
	NextHopSameAS              // the address of any peer with the same AS number
	NextHopListed              // one of Filters.NextHops
)

var nextHopCheckNames = []string{"off", "peer", "same-as", "listed"}

func (n NextHopCheck) String() string { return nextHopCheckNames[n] }
