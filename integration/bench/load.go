//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

const (
	serverAS       = 64500
	firstTransitAS = 10000 // up to transitASes of them stand between a client and an origin
	transitASes    = 2000
	firstClientAS  = 40001
	tagAS          = 64000  // every route has one community tagAS:n, which client n may refuse
	probeOriginAS  = 199999 // marks the single routes that are timed
	firstOriginAS  = 200000 // the origin of a route is this plus the number of its bundle

	maxClients  = 4000
	maxPrefixes = 4_000_000
	maxVRPs     = 1_500_000
	maxPacking  = 100
	maxBundle   = 400 // as many IPv6 prefixes fit one UPDATE
	maxOffers   = 8   // a bundle's offers are the bits of a byte
	maxChurn    = 5 * time.Minute

	churnRate = 100 // UPDATEs a second
)

// A shape is all that decides a load.
type shape struct {
	Clients, Prefixes, Packing int
	FullTables                 bool // every client announces every prefix
	// Plain is a load without filters, reload or mass flap. Each client has one session
	// for both families, and each route two communities.
	Plain                      bool
	Control, Policies, AddPath bool
	RealLengths                bool
	VRPs                       int
	Stagger, Churn             time.Duration
	Seed                       uint64
}

var sizes = map[string]shape{
	"small":    {Clients: 20, Prefixes: 20_000},
	"medium":   {Clients: 100, Prefixes: 100_000},
	"exchange": {Clients: 100, Prefixes: 200_000},
	"large":    {Clients: 1000, Prefixes: 400_000},
	"tables":   {Clients: 5, Prefixes: 1_000_000, FullTables: true},
}

func (s shape) validate() error {
	switch {
	case s.Clients < 3 || s.Clients > maxClients:
		return fmt.Errorf("-clients must be from 3 to %d", maxClients)
	case s.FullTables && s.Clients > maxOffers:
		return fmt.Errorf("-size tables takes at most %d clients", maxOffers)
	case s.Prefixes < 1 || s.Prefixes > maxPrefixes:
		return fmt.Errorf("-prefixes must be from 1 to %d", maxPrefixes)
	case s.Packing < 1 || s.Packing > maxPacking:
		return fmt.Errorf("-packing must be from 1 to %d", maxPacking)
	case s.VRPs < 0 || s.VRPs > maxVRPs:
		return fmt.Errorf("-vrps must be from 0 to %d", maxVRPs)
	case s.Stagger < 0:
		return fmt.Errorf("-stagger must not be negative, but is %v", s.Stagger)
	case s.Churn < 0 || s.Churn > maxChurn:
		return fmt.Errorf("-churn must be from 0 to %v", maxChurn)
	}
	return nil
}

// sessions counts the sessions of one client.
func (s shape) sessions() int {
	if s.Plain {
		return 1
	}
	return numFamilies
}

// session returns which of a client's sessions carries the family.
func (s shape) session(family int) int { return family % s.sessions() }

// prober is the client that sends the single routes.
func (s shape) prober() int { return s.Clients - 1 }

// flaps says whether the client leaves and returns: the biggest does, and in a mass flap every fourth.
func (s shape) flaps(client int) bool {
	return client == 0 || !s.Plain && client%4 == 0 && client != s.prober()
}

// A bundle is a run of prefixes of one origin, which the same clients announce with the same attributes.
type bundle struct {
	first, end           int32 // in load.prefixes, sorted
	firstOffer, endOffer int32 // in load.offers, best first
	family               int
}

// An offer is one client's announcement of a bundle.
type offer struct {
	bundle    int32
	client    int32
	rank      uint8 // a higher rank has a longer path, so every server picks alike
	fault     fault
	life      life
	onlyNamed bool   // only the named clients get it; otherwise all the others do
	refuser   int32  // the client whose own export policy rejects it
	path      []byte // the value of AS_PATH
	nextHop   []byte
	exported  communities // without the control communities
	announced communities
	named     []int // the clients that its control communities name
}

// A life says when a client announces an offer.
type life uint8

const (
	always life = iota
	untilChurn
	fromChurn
)

// A change is one UPDATE of the churn.
type change struct {
	client, family int
	message        []byte
}

// A load is the routes of one benchmark. It does not change once made.
type load struct {
	shape
	prefixes []prefix
	bundles  []bundle
	offers   []offer
	places   map[prefix]place
	paths    int
	tables   [][numFamilies][]byte // the UPDATEs that each client sends on each session
	changes  []change
	vrps     []vrp
	entries  int // in all clients' IRR prefix sets
}

type place struct{ index, bundle int32 }

func newLoad(s shape) *load {
	l := &load{shape: s, places: make(map[prefix]place, s.Prefixes), tables: make([][numFamilies][]byte, s.Clients)}
	random := rand.New(rand.NewPCG(s.Seed, 0))
	// As at an exchange, a few clients carry most routes. Client 0 is the biggest.
	owners := rand.NewZipf(random, 1.1, 1, uint64(s.Clients-1))
	for len(l.prefixes) < s.Prefixes {
		clients := l.pickOwners(random, owners)
		f := l.pickFault(clients[0])
		b := l.addBundle(random, f)
		for _, client := range clients {
			l.addOffer(random, b, client, f)
			if !f.ofPrefix() {
				f = sound
			}
		}
		l.addChange(random, b)
	}
	for i := range l.offers {
		if o := &l.offers[i]; o.life != fromChurn {
			b := l.bundles[o.bundle]
			table := &l.tables[o.client][l.session(b.family)]
			*table = appendAnnouncement(*table, o, l.prefixesOf(b))
			l.paths += int(b.end - b.first)
		}
	}
	for client := range l.tables {
		for family := range numFamilies {
			table := &l.tables[client][l.session(family)]
			*table = appendWithdrawal(*table, family, nil) // End-of-RIB
		}
	}
	if !l.Plain {
		l.addVRPs(random)
		for _, r := range l.registrations(false) {
			l.entries += len(r.prefixes[ipv4]) + len(r.prefixes[ipv6])
		}
	}
	return l
}

func (l *load) prefixesOf(b bundle) []prefix { return l.prefixes[b.first:b.end] }
func (l *load) offersOf(b bundle) []offer    { return l.offers[b.firstOffer:b.endOffer] }

func (l *load) addBundle(random *rand.Rand, f fault) *bundle {
	size := 1
	for size < maxBundle && len(l.prefixes)+size < l.Prefixes && random.IntN(l.Packing) != 0 {
		size++
	}
	b := bundle{first: int32(len(l.prefixes)), firstOffer: int32(len(l.offers)), endOffer: int32(len(l.offers))}
	if random.IntN(5) == 0 {
		b.family = ipv6
	}
	b.end = b.first + int32(size)
	for len(l.prefixes) < int(b.end) {
		p := f.spoilPrefix(drawPrefix(random, b.family, l.RealLengths))
		if _, taken := l.places[p]; !taken {
			l.places[p] = place{}
			l.prefixes = append(l.prefixes, p)
		}
	}
	slices.Sort(l.prefixes[b.first:])
	for i := b.first; i < b.end; i++ {
		l.places[l.prefixes[i]] = place{i, int32(len(l.bundles))}
	}
	l.bundles = append(l.bundles, b)
	return &l.bundles[len(l.bundles)-1]
}

func (l *load) pickOwners(random *rand.Rand, owners *rand.Zipf) []int {
	if l.FullTables {
		return random.Perm(l.Clients)
	}
	count := 1
	if random.IntN(3) == 0 {
		count = 2 + random.IntN(2)
	}
	return distinct(count, func() int { return int(owners.Uint64()) })
}

func distinct(count int, draw func() int) []int {
	var drawn []int
	for len(drawn) < count {
		if n := draw(); !slices.Contains(drawn, n) {
			drawn = append(drawn, n)
		}
	}
	return drawn
}

func (l *load) addOffer(random *rand.Rand, b *bundle, client int, f fault) *offer {
	o := offer{
		bundle: int32(len(l.bundles) - 1), client: int32(client), rank: uint8(b.endOffer - b.firstOffer), fault: f,
		nextHop: nextHop(client, b.family), refuser: int32(random.IntN(l.Clients)),
	}
	if f == wrongNextHop {
		o.nextHop = nextHop(maxClients, b.family)
	}
	path := []uint32{clientAS(client)}
	for range int(o.bundle%3) + int(o.rank) {
		path = append(path, firstTransitAS+random.Uint32N(transitASes))
	}
	o.path = encodePath(append(f.spoilPath(path), originAS(o.bundle)))
	l.addCommunities(random, &o)

	// With the fields next to each other, comparing an UPDATE costs fewer cache misses.
	fields := []*[]byte{&o.path, &o.nextHop, &o.exported.standard, &o.exported.large, &o.announced.standard, &o.announced.large}
	packed := slices.Concat(o.path, o.nextHop, o.exported.standard, o.exported.large, o.announced.standard, o.announced.large)
	for _, field := range fields {
		*field, packed = packed[:len(*field)], packed[len(*field):]
	}
	l.offers = append(l.offers, o)
	b.endOffer++
	return &l.offers[len(l.offers)-1]
}

// addChange has the churn change the best offer of every fourth bundle, until there are enough.
// In turn the offer is withdrawn, is new, or gives way to a longer path of the same client.
// No bundle changes twice, so a server cannot skip a change and still end with the right routes.
func (l *load) addChange(random *rand.Rand, b *bundle) {
	best := &l.offers[b.firstOffer]
	if len(l.bundles)%4 != 0 || best.fault != sound || float64(len(l.changes)) >= l.Churn.Seconds()*churnRate {
		return
	}
	c := change{client: int(best.client), family: b.family}
	best.life = untilChurn
	switch turn := len(l.changes) % 3; {
	case turn == 0:
		best.life = fromChurn
		c.message = appendAnnouncement(nil, best, l.prefixesOf(*b))
	case turn == 1 && b.endOffer-b.firstOffer < maxOffers:
		longer := l.addOffer(random, b, c.client, sound)
		longer.life = fromChurn
		c.message = appendAnnouncement(nil, longer, l.prefixesOf(*b))
	default:
		c.message = appendWithdrawal(nil, b.family, l.prefixesOf(*b))
	}
	l.changes = append(l.changes, c)
}

func clientAS(client int) uint32   { return firstClientAS + uint32(client) }
func originAS(bundle int32) uint32 { return firstOriginAS + uint32(bundle) }

// headline describes the load in a few words.
func (l *load) headline() string {
	return fmt.Sprintf("%d clients, %s prefixes, %s paths", l.Clients, thousands(l.Prefixes), thousands(l.paths))
}

func (l *load) String() string {
	parts := []string{l.headline(), fmt.Sprint("packing ", l.Packing)}
	for _, option := range []struct {
		on   bool
		text string
	}{
		{l.Plain, "no filters"},
		{!l.Plain, fmt.Sprintf("%d sessions, %s IRR prefixes, %s VRPs", l.Clients*l.sessions(), thousands(l.entries), thousands(len(l.vrps)))},
		{l.Control, "control communities"},
		{l.Policies, "a policy for each client"},
		{l.AddPath, "ADD-PATH"},
		{l.RealLengths, "mixed lengths"},
		{l.Stagger > 0, fmt.Sprint("a start over ", l.Stagger)},
		{len(l.changes) > 0, fmt.Sprintf("%s UPDATEs of churn in %v", thousands(len(l.changes)), l.Churn)},
	} {
		if option.on {
			parts = append(parts, option.text)
		}
	}
	return strings.Join(parts, ", ")
}
