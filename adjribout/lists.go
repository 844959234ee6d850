package adjribout

import (
	"iter"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// A listID names a list of entries, which never changes. 0 is the empty list.
type listID uint32

// lists stores each prefix's entries. Prefixes that are exported one after another
// with the same result, as those of one UPDATE are, share a list.
type lists struct {
	byPrefix slab.Slab[listID]
	nodes    slab.Slab[listNode]
}

type listNode struct {
	datedEntry
	next listID
	refs uint32 // the prefixes that have the list which starts here
}

func (l *lists) of(prefix rib.PrefixID) *listID {
	for l.byPrefix.End() <= uint32(prefix) {
		l.byPrefix.New()
	}
	return l.byPrefix.At(uint32(prefix))
}

// all yields the entries of a list, and their ages.
func (l *lists) all(id listID) iter.Seq[*datedEntry] {
	return func(yield func(*datedEntry) bool) {
		for id != 0 {
			at := l.nodes.At(uint32(id))
			if !yield(&at.datedEntry) {
				return
			}
			id = at.next
		}
	}
}

// add stores a list that no prefix has yet.
func (l *lists) add(entries []datedEntry, attrs *rib.AttrStore, sets *sets) (id listID) {
	at := &id
	for i := range entries {
		n, added := l.nodes.New()
		attrs.Assign(&added.attrs, entries[i].attrs)
		added.datedEntry = entries[i]
		if added.isAge() {
			sets.hold(added.to, +1)
		}
		*at, at = listID(n), &added.next
	}
	return id
}

// assign gives a prefix another list, and frees the one it had if no other has it.
func (l *lists) assign(held *listID, id listID, attrs *rib.AttrStore, sets *sets) {
	old := *held
	*held = id
	if id != 0 {
		l.nodes.At(uint32(id)).refs++
	}
	if old == 0 {
		return
	}
	first := l.nodes.At(uint32(old))
	first.refs--
	if first.refs > 0 {
		return
	}
	for old != 0 {
		gone, at := old, l.nodes.At(uint32(old))
		old = at.next
		attrs.Assign(&at.attrs, 0)
		if at.isAge() {
			sets.hold(at.to, -1)
		}
		l.nodes.Free(uint32(gone))
	}
}
