package rib

import (
	"iter"

	"github.com/ribglass/ribglass/internal/core/slab"
)

// A node is all that one route costs by itself: its place in its prefix's list.
type node struct {
	next   PathID
	shared uint32
}

type sharedPath struct {
	Path
	refs uint32
}

// recentPaths is the size of the cache through which routes come to share a Path.
// Those that can are neighbours, in an UPDATE and in a sweep alike.
const recentPaths = 256

// A pathStore holds the nodes of all lists, and the paths that they share.
type pathStore struct {
	attrs  *AttrStore
	nodes  slab.Slab[node]
	paths  slab.Slab[sharedPath]
	recent [recentPaths]uint32
}

func (s *pathStore) node(id PathID) *node { return s.nodes.At(uint32(id)) }

// Path returns a path that is in the table.
func (s *pathStore) Path(id PathID) *Path { return &s.paths.At(s.node(id).shared).Path }

// BestPath returns the path of a prefix that is in Loc-RIB, or nil.
func (t *Table) BestPath(prefix PrefixID) *Path {
	if best := t.record(prefix).best; best != 0 {
		return t.Path(best)
	}
	return nil
}

// share points a node at a record equal to p.
func (s *pathStore) share(n *node, p *Path) {
	old := n.shared
	if old != 0 && s.paths.At(old).Path == *p {
		return
	}
	recent := &s.recent[(uint32(p.Pre)+uint32(p.Post)*3+p.RemoteID*17+uint32(p.flags)*61)%recentPaths]
	if *recent == 0 || *recent >= s.paths.End() || s.paths.At(*recent).Path != *p {
		var record *sharedPath
		*recent, record = s.paths.New()
		s.attrs.Assign(&record.Pre, p.Pre)
		s.attrs.Assign(&record.Post, p.Post)
		record.Path = *p
	}
	n.shared = *recent
	s.paths.At(n.shared).refs++
	if old != 0 {
		s.unshare(old)
	}
}

func (s *pathStore) unshare(shared uint32) {
	record := s.paths.At(shared)
	record.refs--
	if record.refs == 0 {
		s.attrs.Assign(&record.Pre, 0)
		s.attrs.Assign(&record.Post, 0)
		s.paths.Free(shared)
	}
}

func (s *pathStore) freeNode(id PathID) {
	s.unshare(s.node(id).shared)
	s.nodes.Free(uint32(id))
}

// Paths yields every path of a prefix, rejected ones last. Those of a closed source
// are among them until the prefix is revised.
func (t *Table) Paths(prefix PrefixID) iter.Seq2[PathID, *Path] {
	return func(yield func(PathID, *Path) bool) {
		for id := t.record(prefix).first; id != 0; {
			n := t.node(id)
			if !yield(id, &t.paths.At(n.shared).Path) {
				return
			}
			id = n.next
		}
	}
}

// PathFrom returns the path to a prefix that a source gave an identifier, or 0.
func (t *Table) PathFrom(prefix PrefixID, source SourceID, remoteID uint32) PathID {
	id, _ := t.findPath(prefix, source, remoteID)
	return id
}

// findPath also counts the source's other paths to the prefix, if it finds none.
func (t *Table) findPath(prefix PrefixID, source SourceID, remoteID uint32) (found PathID, others int) {
	for id, p := range t.Paths(prefix) {
		t.countStep()
		if p.Source == source {
			if p.RemoteID == remoteID {
				return id, 0
			}
			others++
		}
	}
	return 0, others
}

func (t *Table) insertPath(record *prefixRecord, id PathID, p *Path) {
	at := &record.first
	for *at != 0 {
		n := t.node(*at)
		if other := &t.paths.At(n.shared).Path; other.Post == 0 || p.Post != 0 && t.precedes(p, other) {
			break
		}
		t.countStep()
		at = &n.next
	}
	t.node(id).next, *at = *at, id
}

func (t *Table) removePath(record *prefixRecord, id PathID) {
	at := &record.first
	for *at != id {
		at = &t.node(*at).next
	}
	*at = t.node(id).next
}
