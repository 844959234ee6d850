package policy

import (
	"math/bits"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// maxPartitioned bounds the address ranges of the sets that a Partition is made from,
// and with them the time that it adds to a compile.
const maxPartitioned = 1 << 19

// A Partition divides the prefixes into cells that no export chain of its Set tells
// apart. One lookup thus says whether all the verdicts on a route hold for the next.
type Partition struct {
	// The lengths of an allowance are here those at which some set's answer changes.
	families [route.NumFamilies]addressRanges
}

// A Cell is a part of a Partition. Only those of one family can be compared.
type Cell uint32

// Cell returns the cell of a prefix.
func (p *Partition) Cell(prefix *route.Prefix) Cell {
	ranges := &p.families[prefix.Family]
	zone := ranges.allowed[ranges.place(addressOf(prefix))]
	changes := 0
	for i, word := range ranges.allowances[zone].lengths {
		if upTo := int(prefix.Bits) + 1 - 64*i; upTo > 0 {
			changes += bits.OnesCount64(word << max(64-upTo, 0))
		}
	}
	return Cell(zone<<8 | uint32(changes))
}

// Partition is nil unless the chain is an export chain that looks at the prefix, and
// the prefix sets of all those are of moderate size.
func (c *Chain) Partition() *Partition { return c.partition }

func (s *Set) partitionExports() {
	var (
		chains []*Chain
		layers [route.NumFamilies][]zoning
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
				for f := range layers {
					size += len(set.families[f].high)
					if size > maxPartitioned {
						return
					}
					layers[f] = append(layers[f], zoningOf(&set.families[f]))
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

// A zoning gives every address a zone. Within a zone, its sets go by the length alone.
type zoning struct {
	starts []zoneStart // ascending, from the zero address
	zones  []allowance // as in a Partition
}

type zoneStart struct {
	address
	zone uint32
}

func zoningOf(r *addressRanges) zoning {
	var z zoning
	for _, a := range r.allowances {
		var changes allowance
		var carry uint64
		for i, word := range a.lengths {
			changes.lengths[i], carry = word^(word<<1|carry), word>>63
		}
		z.zones = append(z.zones, changes)
	}
	if len(r.high) == 0 || r.start(0) != (address{}) {
		outside := slices.Index(r.allowances, noAllowance)
		if outside < 0 {
			outside, z.zones = len(z.zones), append(z.zones, allowance{})
		}
		z.starts = append(z.starts, zoneStart{zone: uint32(outside)})
	}
	for i, zone := range r.allowed {
		z.starts = append(z.starts, zoneStart{r.start(i), zone})
	}
	return z
}

func overlayAll(layers []zoning) zoning {
	switch len(layers) {
	case 0:
		return zoningOf(new(addressRanges))
	case 1:
		return layers[0]
	}
	half := len(layers) / 2
	return overlay(overlayAll(layers[:half]), overlayAll(layers[half:]))
}

// overlay makes a zone of each pair of zones that meet.
func overlay(a, b zoning) zoning {
	z := zoning{starts: make([]zoneStart, 0, len(a.starts)+len(b.starts))}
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

func (z zoning) ranges() addressRanges {
	r := addressRanges{allowances: z.zones}
	for _, start := range z.starts {
		r.add(start.address, start.zone)
	}
	r.index()
	return r
}
