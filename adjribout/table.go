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
	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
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
}

// A Target is a peer as export sees it. The zero Target is sent nothing.
type Target struct {
	Style             Style
	Chain             *policy.Chain
	ASN               uint32
	Families, AddPath route.Families
	PathLimit         int
}

// An Origin is a peer as the source of a route.
type Origin struct {
	policy.Source
	Blackholing bool
}

// A Table holds both Adj-RIB-Out views of all peers.
type Table struct {
	// Unsendable, if set, is told of a route that policy permits but that cannot be
	// put on the wire to some peers.
	Unsendable func(prefix route.Prefix, why Refusal, to iter.Seq[Slot])

	rib      *rib.Table
	settings Settings
	targets  []Target
	origins  []Origin
	local    Origin
	groups   groups

	sets  sets
	lists lists

	exporter
	move     move
	composer composer
	journal  journal
}

// New returns a table that exports the routes of r. wake is called, from any
// goroutine, when a reader has made room for more of what it lacks.
func New(r *rib.Table, wake func()) *Table {
	t := &Table{rib: r, local: Origin{Blackholing: true}}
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

// groups is the targets, arranged for bit operations.
type groups struct {
	stale  bool
	styles []styleGroup
	byASN  map[uint32]peers
	// perPrefix says that some chain's verdict can differ between prefixes.
	perPrefix bool
	partition *policy.Partition // that of all such chains, if they have one in common
	control   bool              // some peer obeys control communities

	everyone   peers
	nonClients peers // internal peers that are not reflector clients
	hopSelf    peers // those for whom the next hop is not decided before policy
	limited    peers // ADD-PATH peers with a cap on paths
	leastLimit int

	family [route.NumFamilies]struct {
		all       peers
		perClient peers // choose their own best path (RFC 7947 §2.3.2.1)
		direct    peers // follow Loc-RIB
		addPath   peers
	}
}

// eachPrefixApart reports whether no verdict on one prefix can be trusted for the next.
func (g *groups) eachPrefixApart() bool { return g.perPrefix && g.partition == nil }

type styleGroup struct {
	Style
	classes []class
}

// A class is the peers of one style that share an export chain.
type class struct {
	chain   *policy.Chain
	members peers
}

func (t *Table) regroup() {
	fresh := func() peers { return make(peers, t.sets.width) }
	g := groups{byASN: map[uint32]peers{}, everyone: fresh(), nonClients: fresh(), hopSelf: fresh(), limited: fresh()}
	for f := range g.family {
		family := &g.family[f]
		family.all, family.perClient, family.direct, family.addPath = fresh(), fresh(), fresh(), fresh()
	}
	type classKey struct {
		style int
		chain policy.Fingerprint
	}
	styles, classes := map[Style]int{}, map[classKey]peers{}
	for i := range t.targets {
		target, slot := &t.targets[i], Slot(i)
		if target.Chain == nil {
			continue
		}
		style, known := styles[target.Style]
		if !known {
			style, styles[target.Style] = len(g.styles), len(g.styles)
			g.styles = append(g.styles, styleGroup{Style: target.Style})
		}
		key := classKey{style, target.Chain.Fingerprint()}
		if classes[key] == nil {
			classes[key] = fresh()
			g.styles[style].classes = append(g.styles[style].classes, class{target.Chain, classes[key]})
		}
		classes[key].add(slot)
		if g.byASN[target.ASN] == nil {
			g.byASN[target.ASN] = fresh()
		}
		g.add(slot, target)
	}
	t.groups = g
}

func (g *groups) add(slot Slot, target *Target) {
	g.everyone.add(slot)
	g.byASN[target.ASN].add(slot)
	g.control = g.control || target.Style.Control
	if chain := target.Chain; chain.PerPrefix() && !g.perPrefix {
		g.perPrefix, g.partition = true, chain.Partition()
	} else if chain.PerPrefix() && g.partition != chain.Partition() {
		g.partition = nil
	}
	if target.Style.Type == config.Internal {
		g.nonClients.add(slot)
	}
	if target.Style.setsNextHop() {
		g.hopSelf.add(slot)
	}
	if target.AddPath != 0 && target.PathLimit > 0 {
		g.limited.add(slot)
		if g.leastLimit == 0 || target.PathLimit < g.leastLimit {
			g.leastLimit = target.PathLimit
		}
	}
	for f := range target.Families.All() {
		family := &g.family[f]
		family.all.add(slot)
		switch {
		case target.AddPath.Has(f):
			family.addPath.add(slot)
		case target.Style.Type == config.RouteServerClient:
			family.perClient.add(slot)
		default:
			family.direct.add(slot)
		}
	}
}
