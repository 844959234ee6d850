//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
)

const (
	serverAS      = 64500
	firstClientAS = 1001
	tagAS         = 64000  // every route has one community tagAS:n, which client n may refuse
	probeOriginAS = 199999 // marks the single routes that are timed
	firstOriginAS = 200000 // the origin of a route is this plus the number of its offer

	maxClients  = 4000
	maxPrefixes = 4_000_000
	maxPacking  = 100
	maxBundle   = 400 // as many IPv6 prefixes fit one UPDATE
	maxOffers   = 8   // a bundle's offers are the bits of a byte
)

// A shape is all that decides a load.
type shape struct {
	Clients, Prefixes, Packing int
	FullTables                 bool // every client announces every prefix
	Control, Policies, AddPath bool
	RealLengths                bool
	Seed                       uint64
}

var sizes = map[string]shape{
	"small":    {Clients: 20, Prefixes: 20_000},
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
	}
	return nil
}

// A prefix is its first seven address bytes, then its length; IPv6 sets the length's top bit.
type prefix uint64

const ipv6Bit = 0x80

func (p prefix) bits() int { return int(p & (ipv6Bit - 1)) }

func (p prefix) String() string {
	var address [16]byte
	binary.BigEndian.PutUint64(address[:], uint64(p&^0xff))
	if p&ipv6Bit != 0 {
		return netip.PrefixFrom(netip.AddrFrom16(address), p.bits()).String()
	}
	return netip.PrefixFrom(netip.AddrFrom4([4]byte(address[:4])), p.bits()).String()
}

// A bundle is a run of prefixes that the same clients announce with the same attributes.
type bundle struct {
	first, end           int32 // in load.prefixes, sorted
	firstOffer, endOffer int32 // in load.offers, best first
	ipv6                 bool
}

// An offer is one client's announcement of a bundle.
type offer struct {
	bundle      int32
	client      int32
	rank        uint8  // a higher rank has a longer path, so every server picks alike
	path        []byte // the value of AS_PATH
	nextHop     []byte
	communities []byte // as announced
	exported    []byte // without the control communities
	refuser     int32  // the client whose own export policy rejects it
	named       []int  // the clients that its control communities name
	onlyNamed   bool   // only the named clients get it; otherwise all the others do
}

// A load is the routes of one benchmark. It does not change once made.
type load struct {
	shape
	prefixes []prefix
	bundles  []bundle
	offers   []offer
	places   map[prefix]place
	paths    int
	tables   [][]byte // the UPDATEs that each client sends
}

type place struct{ index, bundle int32 }

func newLoad(s shape) *load {
	l := &load{shape: s, places: make(map[prefix]place, s.Prefixes), tables: make([][]byte, s.Clients)}
	random := rand.New(rand.NewPCG(s.Seed, 0))
	// As at an exchange, a few clients carry most routes. Client 0 is the biggest.
	owners := rand.NewZipf(random, 1.1, 1, uint64(s.Clients-1))
	for len(l.prefixes) < s.Prefixes {
		b := l.addBundle(random)
		for _, client := range l.pickOwners(random, owners) {
			l.addOffer(random, b, client)
		}
	}
	for client := range l.tables {
		l.tables[client] = appendEndOfRIBs(l.tables[client])
	}
	return l
}

func (l *load) addBundle(random *rand.Rand) *bundle {
	size := 1
	for size < maxBundle && len(l.prefixes)+size < l.Prefixes && random.IntN(l.Packing) != 0 {
		size++
	}
	b := bundle{first: int32(len(l.prefixes)), firstOffer: int32(len(l.offers)), endOffer: int32(len(l.offers)), ipv6: random.IntN(5) == 0}
	b.end = b.first + int32(size)
	for len(l.prefixes) < int(b.end) {
		p := drawPrefix(random, b.ipv6, l.RealLengths)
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

func (l *load) addOffer(random *rand.Rand, b *bundle, client int) {
	o := offer{
		bundle: int32(len(l.bundles) - 1), client: int32(client), rank: uint8(b.endOffer - b.firstOffer),
		nextHop: nextHop(client, b.ipv6), refuser: int32(random.IntN(l.Clients)),
	}
	path := []uint32{clientAS(client)}
	for range int(o.bundle%3) + int(o.rank) {
		path = append(path, 10_000+random.Uint32N(10_000))
	}
	o.path = encodePath(append(path, firstOriginAS+uint32(len(l.offers))))

	communities := []uint32{clientAS(client)<<16 | random.Uint32N(100), tagAS<<16 | uint32(o.refuser)}
	o.exported = encodeCommunities(communities)
	o.communities = o.exported
	if l.Control && random.IntN(3) == 0 {
		o.named = distinct(1+random.IntN(3), func() int { return random.IntN(l.Clients) })
		var action uint32 // 0:PEER
		o.onlyNamed = random.IntN(10) == 0
		if o.onlyNamed {
			communities, action = append(communities, serverAS), serverAS<<16 // 0:RS and RS:PEER
		}
		for _, target := range o.named {
			communities = append(communities, action|clientAS(target))
		}
		o.communities = encodeCommunities(communities)
	}
	// With the fields next to each other, comparing an UPDATE costs one cache miss and not three.
	packed := slices.Concat(o.path, o.nextHop, o.exported, o.communities)
	for _, field := range []*[]byte{&o.path, &o.nextHop, &o.exported, &o.communities} {
		*field, packed = packed[:len(*field)], packed[len(*field):]
	}
	l.offers = append(l.offers, o)
	b.endOffer++
	l.paths += int(b.end - b.first)
	l.tables[client] = appendAnnouncement(l.tables[client], &o, l.prefixes[b.first:b.end])
}

func clientAS(client int) uint32 { return firstClientAS + uint32(client) }

// Roughly how many of a thousand prefixes in the global table have each length.
var (
	ipv4Lengths = spread(map[int]int{12: 1, 13: 1, 14: 2, 15: 2, 16: 14, 17: 9, 18: 14, 19: 26, 20: 46, 21: 54, 22: 116, 23: 105, 24: 610})
	ipv6Lengths = spread(map[int]int{28: 2, 29: 23, 32: 120, 33: 18, 34: 17, 36: 38, 38: 12, 40: 95, 42: 15, 44: 100, 45: 15, 46: 30, 47: 35, 48: 480})
)

func spread(shares map[int]int) (lengths []int) {
	for length, share := range shares {
		lengths = append(lengths, slices.Repeat([]int{length}, share)...)
	}
	slices.Sort(lengths)
	return lengths
}

// drawPrefix draws from 16.0.0.0 to 111.255.255.255, or from 2a00::/12.
func drawPrefix(random *rand.Rand, ipv6, realLengths bool) prefix {
	address, family, lengths := (16+random.Uint64N(96))<<56|random.Uint64()>>8, 0, ipv4Lengths
	if ipv6 {
		address, family, lengths = 0x2a0<<52|random.Uint64()>>12, ipv6Bit, ipv6Lengths
	}
	length := lengths[len(lengths)-1]
	if realLengths {
		length = lengths[random.IntN(len(lengths))]
	}
	return prefix(address>>(64-length)<<(64-length)) | prefix(family|length)
}

func (l *load) String() string {
	parts := []string{fmt.Sprintf("%d clients, %s prefixes, %s paths, packing %d", l.Clients, thousands(l.Prefixes), thousands(l.paths), l.Packing)}
	for _, option := range []struct {
		on   bool
		text string
	}{{l.Control, "control communities"}, {l.Policies, "a policy for each client"}, {l.AddPath, "ADD-PATH"}, {l.RealLengths, "mixed lengths"}} {
		if option.on {
			parts = append(parts, option.text)
		}
	}
	return strings.Join(parts, ", ")
}
