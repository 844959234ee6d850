package engine

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/route"
)

// AttributeCounters count the routes on which a peer's attribute lists, or their defaults,
// have acted.
type AttributeCounters struct{ all []FilteredAttribute }

// All returns the counters by direction, then by type code. A nil receiver has none.
func (c *AttributeCounters) All() []FilteredAttribute {
	if c == nil {
		return nil
	}
	return c.all
}

// A FilteredAttribute counts the announcements that carried one attribute.
type FilteredAttribute struct {
	Direction Direction
	Attribute string // its name in the configuration, or its type code
	Action    string // "discard" or "withdraw"
	Routes    uint64
}

type filterKey struct {
	direction Direction
	kind      route.AttrKind
	action    string
}

func (p *peer) countFiltered(d Direction, f adjribout.Filtering, routes int) {
	action := "discard"
	if f.Withdrawn {
		action = "withdraw"
	}
	for kind := range f.Kinds.All() {
		if p.filtered == nil {
			p.filtered = map[filterKey]uint64{}
		}
		p.filtered[filterKey{d, kind, action}] += uint64(routes)
	}
}

func (p *peer) countImportFiltered(u *route.Update) {
	switch i := p.importer; {
	case u.Attrs.Carries(&i.withdraw):
		p.countFiltered(In, adjribout.Filtering{Kinds: u.Attrs.Kinds().Intersect(i.withdraw), Withdrawn: true}, len(u.Routes))
	case u.Attrs.Carries(&i.discard):
		p.countFiltered(In, adjribout.Filtering{Kinds: u.Attrs.Kinds().Intersect(i.discard)}, len(u.Routes))
	}
}

func (e *Engine) countExportFiltered(f adjribout.Filtering, to iter.Seq[adjribout.Slot], routes int) {
	for slot := range to {
		if p := e.slots[slot]; p != nil && p.session != nil {
			p.countFiltered(Out, f, routes)
		}
	}
}

func (p *peer) attributeCounters() *AttributeCounters {
	if len(p.filtered) == 0 {
		return nil
	}
	keys := slices.SortedFunc(maps.Keys(p.filtered), func(a, b filterKey) int {
		return cmp.Or(cmp.Compare(a.direction, b.direction), cmp.Compare(a.kind, b.kind), cmp.Compare(a.action, b.action))
	})
	counters := new(AttributeCounters)
	for _, key := range keys {
		counters.all = append(counters.all, FilteredAttribute{key.direction, key.kind.String(), key.action, p.filtered[key]})
	}
	return counters
}
