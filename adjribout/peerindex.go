package adjribout

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/bitset"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A Slot is a peer's place in every set of peers.
type Slot = uint16

type peers = bitset.Set[Slot]

// Settings are what export needs to know of the speaker itself.
type Settings struct {
	ASN       uint32
	PublicASN uint32 // the confederation's, if there is one
	ClusterID uint32
	Control   *policy.Control
	Blackhole config.Blackhole
	Drain     bool // RFC 8326
}

// A Style is everything but policy that shapes the routes sent to a peer.
type Style struct {
	Type        config.PeerType
	Role        config.Role
	Self        [route.NumFamilies]netip.Addr
	NextHopSelf bool

	Control, PassNoExport bool
	MaxASPath             int

	ExtendedNextHop, LongLived, TwoOctetAS bool
	MaxMessage                             int

	Attributes  config.AttributeRules
	Blocked     route.AttrKinds // unless they are passed
	OmitPartial bool

	// Link names the network that the peer shares with us. It is empty if there is none.
	Link                                            string
	OnLoopback, StripLinkLocal, PassUnusableNextHop bool
}

// A Target is a peer as export sees it. The zero Target is sent nothing.
type Target struct {
	Style             Style
	Chain             *policy.Chain
	Address           netip.Addr
	ASN               uint32
	RTT               time.Duration // 0: not known
	Families, AddPath route.Families
	PathLimit         int
}

// An Origin is a peer as the source of a route.
type Origin struct {
	policy.Source
	Blackholing bool
	Link        string          // as in a Style
	Passed      route.AttrKinds // by its import list, and so to every peer
}

// A peerIndex is all that export knows of the speaker and its peers.
type peerIndex struct {
	settings Settings
	targets  []Target // by slot
	origins  []Origin // likewise
	local    Origin
	groups   groups
	width    int // of every set of peers
}

func (x *peerIndex) originOf(src *rib.Source) *Origin {
	if src.Kind == rib.Local {
		return &x.local
	}
	return &x.origins[src.Slot]
}

// reserve makes room for a slot, and reports whether that changed the width.
func (x *peerIndex) reserve(slot Slot) (widened bool) {
	width := bitset.Words(slot)
	if width <= x.width {
		return false
	}
	more := 64*width - len(x.targets)
	x.targets = append(x.targets, make([]Target, more)...)
	x.origins = append(x.origins, make([]Origin, more)...)
	x.width, x.groups.stale = width, true
	return true
}

func (x *peerIndex) clone() *peerIndex {
	c := *x
	c.targets, c.origins, c.groups = slices.Clone(x.targets), slices.Clone(x.origins), groups{stale: true}
	return &c
}
