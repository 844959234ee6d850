package adjribout

import (
	"iter"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

type entryKind uint8

const (
	offered     entryKind = 1 << iota // in adj-out-pre
	sent                              // in adj-out-post
	rejected                          // offered, and refused by policy
	tooLong                           // offered, and refused by max-as-path
	withPathIDs                       // its peers use ADD-PATH
)

// An entry is one route and the peers that have it. A prefix has a short list of
// them, which is all there is of every peer's Adj-RIB-Out.
type entry struct {
	attrs rib.AttrID
	to    peerSet
	// path is the identifier that ADD-PATH peers are sent. For others it is the one
	// that the source gave, which says nothing of the prefix, so lists can be shared.
	path     uint32
	source   rib.SourceID
	kind     entryKind
	validity route.Validity
}

func (e *entry) addPath() bool { return e.kind&withPathIDs != 0 }

func (e *entry) pathID() uint32 {
	if e.addPath() {
		return e.path
	}
	return 0
}

// sibling reports whether two entries of a prefix are made from the same path, and are both
// for peers with ADD-PATH or both for peers without it.
func (e *entry) sibling(other *entry) bool {
	return e.source == other.source && e.path == other.path && e.addPath() == other.addPath()
}

func kindOf(view route.View) entryKind {
	if view == route.AdjOutPre {
		return offered
	}
	return sent
}

// A store holds the entries of every prefix.
type store struct {
	rib   *rib.Table
	sets  *sets
	lists lists
}

// AppendRoutes implements journal.OutViews.
func (s *store) AppendRoutes(into []journal.OutRoute, prefix rib.PrefixID, view route.View) []journal.OutRoute {
	for e := range s.lists.all(*s.lists.of(prefix)) {
		if e.dates&kindOf(view) != 0 {
			into = append(into, journal.OutRoute{To: s.sets.peers(e.to), Attrs: e.attrs, PathID: e.pathID(), AddPath: e.addPath(), Since: e.since})
		}
	}
	return into
}

func (s *store) entriesOf(prefix rib.PrefixID) iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		for e := range s.lists.all(*s.lists.of(prefix)) {
			if !e.isAge() && !yield(&e.entry) {
				return
			}
		}
	}
}

// A Route is one entry of a peer's Adj-RIB-Out.
type Route struct {
	Attrs    rib.AttrID
	Path     rib.PathID // the path that it was made from
	PathID   uint32     // its identifier on the wire, or 0
	Validity route.Validity
}

func (s *store) routeOf(prefix rib.PrefixID, e *entry) Route {
	path := rib.PathID(e.path)
	if !e.addPath() {
		path = s.rib.PathFrom(prefix, e.source, e.path)
	}
	return Route{e.attrs, path, e.pathID(), e.validity}
}
