package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/bitset"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A trait is something rare about a route as it is exported. Members' routers differ in their
// capabilities, but those decide only about routes with a trait.
type trait uint8

const (
	nearSizeLimit trait = iota
	longLivedStale
	ipv6NextHop // of an IPv4 route
	reported    // it cannot be sent to some peer, or loses attributes
	numTraits
)

type traits uint8

func (t *traits) note(one trait, present bool) {
	if present {
		*t |= 1 << one
	}
}

// traitRegions holds, for each trait, every prefix whose export has ever met it.
type traitRegions [numTraits]rib.Region

func (r *traitRegions) add(prefix rib.PrefixID, found traits) {
	for one := range (bitset.Set[trait]{uint64(found)}).All() {
		r[one].Add(prefix)
	}
}

func (v *outcomes) noteFinalAttrs(f route.Family, size int, flags route.SummaryFlags) {
	v.traits.note(nearSizeLimit, size >= alwaysFits)
	v.traits.note(longLivedStale, flags.Has(route.LLGRStale))
	v.traits.note(ipv6NextHop, f == route.IPv4 && flags.Has(route.IPv6NextHop))
}

// Affected returns the prefixes that must be exported again when a peer's target changes.
func (t *Table) Affected(old, next Target) (affected rib.Region) {
	was, will := &old.Style, &next.Style
	for one, differs := range [numTraits]bool{
		nearSizeLimit:  was.MaxMessage != will.MaxMessage || was.TwoOctetAS != will.TwoOctetAS,
		longLivedStale: was.LongLived != will.LongLived,
		ipv6NextHop:    was.ExtendedNextHop != will.ExtendedNextHop,
	} {
		if differs {
			affected.Include(t.traits[one])
		}
	}
	was.MaxMessage, was.TwoOctetAS, was.LongLived, was.ExtendedNextHop = will.MaxMessage, will.TwoOctetAS, will.LongLived, will.ExtendedNextHop
	if old != next {
		return rib.WholeTable()
	}
	return affected
}

// Reported returns the prefixes whose export may call Unsendable or Filtered.
func (t *Table) Reported() rib.Region { return t.traits[reported] }

// CountAgain has Filtered told of all that a peer is sent of each exported prefix, whether or
// not that has changed, until done is called.
func (t *Table) CountAgain(slot Slot) (done func()) {
	t.differ.recounted.Add(slot)
	return func() { t.differ.recounted.Remove(slot) }
}
