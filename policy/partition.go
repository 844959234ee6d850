package policy

import (
	"math/bits"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// maxPartitioned bounds the address ranges of the sets that a Partition is made from,
// and with them the time that it adds to a compile.
const maxPartitioned = 1 << 19

// A Partition divides the prefixes into cells. Every export chain of its Set treats all
// prefixes of a cell alike. So one lookup says whether the verdicts for one prefix are
// also valid for the next.
type Partition struct {
	// Here, a lengthSet holds the lengths at which the result of some prefix set changes.
	families [route.NumFamilies]addressRanges
}

// A Cell is a part of a Partition. Only cells of the same family can be compared.
type Cell uint32

// Cell returns the cell of a prefix.
func (p *Partition) Cell(prefix *route.Prefix) Cell {
	ranges := &p.families[prefix.Family]
	zone := ranges.allowed[ranges.place(addressOf(prefix))]
	changes := 0
	for i, word := range ranges.lengthSets[zone].lengths {
		if upTo := int(prefix.Bits) + 1 - 64*i; upTo > 0 {
			changes += bits.OnesCount64(word << max(64-upTo, 0))
		}
	}
	return Cell(zone<<8 | uint32(changes))
}

// Partition returns nil unless the chain is an export chain that matches on the prefix. It
// also returns nil if the prefix sets of all such chains together are too large.
func (c *Chain) Partition() *Partition { return c.partition }

func (s *Set) partitionExports() {
	var (
		chains []*Chain
		layers [route.NumFamilies][]zoneMap
		seen   = map[string]bool{}
		size   int
	)
	for i := range s.cfg.Peers {
		chain := s.peers[&s.cfg.Peers[i]].out
		if !chain.perPrefix {
			continue
		}
		chains = append(chains, chain)
		for _, rule := range chain.rules {
			for _, set := range rule.prefixSets {
				if seen[set.id] {
					continue
				}
				seen[set.id] = true
				for f := range route.AllFamilies.All() {
					ranges := set.wholeMap(f)
					size += len(ranges.high)
					if size > maxPartitioned {
						return
					}
					layers[f] = append(layers[f], zoneMapOf(ranges))
				}
			}
		}
	}
	partition := new(Partition)
	for f := range layers {
		partition.families[f] = overlayAll(layers[f]).ranges()
	}
	for _, chain := range chains {
		chain.partition = partition
	}
}

// A zoneMap assigns every address to a zone. Within a zone, the result of each prefix set
// depends only on the prefix length.
type zoneMap struct {
	starts []zoneStart // ascending, from the zero address
	zones  []lengthSet // as in a Partition
}

type zoneStart struct {
	address
	zone uint32
}

func zoneMapOf(r *addressRanges) zoneMap {
	var z zoneMap
	for _, a := range r.lengthSets {
		var changes lengthSet
		var carry uint64
		for i, word := range a.lengths {
			changes.lengths[i], carry = word^(word<<1|carry), word>>63
		}
		z.zones = append(z.zones, changes)
	}
	if len(r.high) == 0 || r.start(0) != (address{}) {
		outside := slices.Index(r.lengthSets, noLengths)
		if outside < 0 {
			outside, z.zones = len(z.zones), append(z.zones, lengthSet{})
		}
		z.starts = append(z.starts, zoneStart{zone: uint32(outside)})
	}
	for i, zone := range r.allowed {
		z.starts = append(z.starts, zoneStart{r.start(i), zone})
	}
	return z
}

func overlayAll(layers []zoneMap) zoneMap {
	switch len(layers) {
	case 0:
		return zoneMapOf(new(addressRanges))
	case 1:
		return layers[0]
	}
	half := len(layers) / 2
	return overlay(overlayAll(layers[:half]), overlayAll(layers[half:]))
}

// overlay returns a map with one zone for each pair of zones that overlap.
func overlay(a, b zoneMap) zoneMap {
	z := zoneMap{starts: make([]zoneStart, 0, len(a.starts)+len(b.starts))}
	zones := map[[2]uint32]uint32{}
	var pair [2]uint32
	for x, y := a.starts, b.starts; len(x)+len(y) > 0; {
		var at address
		if len(y) == 0 || len(x) > 0 && !y[0].less(x[0].address) {
			at, pair[0], x = x[0].address, x[0].zone, x[1:]
		} else {
			at = y[0].address
		}
		if len(y) > 0 && y[0].address == at {
			pair[1], y = y[0].zone, y[1:]
		}
		zone, known := zones[pair]
		if !known {
			changes := a.zones[pair[0]]
			for i, word := range b.zones[pair[1]].lengths {
				changes.lengths[i] |= word
			}
			zone = uint32(len(z.zones))
			zones[pair], z.zones = zone, append(z.zones, changes)
		}
		z.starts = append(z.starts, zoneStart{at, zone})
	}
	return z
}

func (z zoneMap) ranges() addressRanges {
	r := addressRanges{lengthSets: z.zones}
	for _, start := range z.starts {
		r.add(start.address, start.zone)
	}
	r.index()
	return r
}
