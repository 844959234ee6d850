package adjribout

import (
	"iter"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Filtering is what the attribute lists of a peer did to a route.
type Filtering struct {
	Kinds     route.AttrKinds
	Withdrawn bool // the route was refused for them; otherwise they were removed
}

// A filtering is a Filtering of one path, and the peers that it applies to.
type filtering struct {
	Filtering
	to peers
}

// A filteredSet is the key under which a batch counts the routes of a Filtering.
type filteredSet struct {
	Filtering
	to peerSet
}

func (v *outcomes) noteFiltering(f Filtering, to peers) {
	added := extend(&v.filterings)
	added.Filtering, added.to = f, append(added.to[:0], to...)
}

// removeSingleDomain keeps our own network's attributes inside it. Import has already
// done this for a route from outside.
func (x *exporter) removeSingleDomain(p *exportResult, style *Style, to peers) {
	if p.path.Source.Kind == rib.External || style.Blocked.Empty() {
		return
	}
	blocked := style.Blocked.Without(style.Attributes.Pass).Without(x.originOf(p.path.Source).Passed)
	blocked = blocked.Intersect(x.rib.Attrs.Bytes(p.path.Path.Post).Kinds())
	p.discard(&x.editor, &blocked, to)
}

func (p *exportResult) discard(e *route.Editor, kinds *route.AttrKinds, to peers) {
	if e.Attrs().Carries(kinds) {
		present := e.Attrs().Kinds().Intersect(*kinds)
		e.RemoveKinds(present)
		p.noteFiltering(Filtering{Kinds: present}, to)
	}
}

// A FilterCounter is told how many routes to some peers a Filtering has applied to.
type FilterCounter func(f Filtering, to iter.Seq[Slot], routes int)
