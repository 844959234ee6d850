// Package adjribout works out what each peer is offered and sent. It stores, decides
// and encodes once for each set of peers that get the same thing, and keeps track of
// what each reader of the result still lacks.
//
// It has no sockets, goroutines, clock or logger. One goroutine uses a Table; only
// a Queue, an Outbox's reading side and a finished Batch are for others.
package adjribout

import (
	"iter"
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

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

// A Table holds both Adj-RIB-Out views of all peers.
type Table struct {
	// Unsendable, if set, is told of a route that policy permits but that cannot be
	// put on the wire to some peers.
	Unsendable func(prefix route.Prefix, why Refusal, to iter.Seq[Slot])
	Filtered   FilterCounter // may be nil

	rib      *rib.Table
	settings Settings
	targets  []Target
	origins  []Origin
	local    Origin
	groups   groups

	sets  sets
	lists lists

	exporter
	filtered map[filteredSet]int // routes in this batch
	move     move
	composer composer
	journal  journal
}

// New returns a table that exports the routes of r. wake is called, from any
// goroutine, when a reader has made room for more of what it lacks.
func New(r *rib.Table, wake func()) *Table {
	t := &Table{rib: r, local: Origin{Blackholing: true}, filtered: map[filteredSet]int{}}
	t.composer.attrs = &r.Attrs
	t.journal.wake, t.journal.budget = wake, journalBudget
	t.widen(1)
	return t
}

// Configure changes the settings. As with SetTarget and SetOrigin, stored routes
// follow only when their prefixes are exported again.
func (t *Table) Configure(s Settings) {
	t.settings = s
	t.local.ASN = s.ASN
	t.forgetPlans()
}

// SetTarget says how the peer in a slot is sent routes.
func (t *Table) SetTarget(slot Slot, target Target) {
	t.reserve(slot)
	t.targets[slot] = target
	t.groups.stale = true
	t.forgetPlans()
}

// SetOrigin says who the peer in a slot is.
func (t *Table) SetOrigin(slot Slot, origin Origin) {
	t.reserve(slot)
	t.origins[slot] = origin
	t.forgetPlans()
}

func (t *Table) originOf(src *rib.Source) *Origin {
	if src.Kind == rib.Local {
		return &t.local
	}
	return &t.origins[src.Slot]
}

func (t *Table) reserve(slot Slot) {
	if width := int(slot)/64 + 1; width > t.sets.width {
		t.widen(width)
	}
}

func (t *Table) widen(width int) {
	t.sets.widen(width)
	t.exporter.widen(width)
	t.journal.widen(width)
	more := 64*width - len(t.targets)
	t.targets = append(t.targets, make([]Target, more)...)
	t.origins = append(t.origins, make([]Origin, more)...)
	t.groups.stale = true
}
