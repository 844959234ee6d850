package adjribout

import (
	"iter"

	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
)

type entryID uint32

type entryKind uint8

const (
	offered  entryKind = 1 << iota // in adj-out-pre
	sent                           // in adj-out-post
	rejected                       // offered, and refused by policy
	tooLong                        // offered, and refused by max-as-path
)

// An entry is one route and the peers that have it. A prefix has a short list of
// them, which is all there is of every peer's Adj-RIB-Out.
type entry struct {
	next     entryID
	attrs    rib.AttrID
	to       peerSet
	path     rib.PathID
	kind     entryKind
	validity route.Validity
	addPath  bool // its peers are sent path as the path identifier
}

func (e *entry) pathID() uint32 {
	if e.addPath {
		return uint32(e.path)
	}
	return 0
}

func kindOf(view route.View) entryKind {
	if view == route.AdjOutPre {
		return offered
	}
	return sent
}

func (t *Table) head(prefix rib.PrefixID) *entryID {
	for t.first.End() <= uint32(prefix) {
		t.first.New()
	}
	return t.first.At(uint32(prefix))
}

func (t *Table) entriesOf(prefix rib.PrefixID) iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		for id := *t.head(prefix); id != 0; {
			e := t.entries.At(uint32(id))
			if !yield(e) {
				return
			}
			id = e.next
		}
	}
}

// store replaces a prefix's list, and composes the difference.
func (t *Table) store(prefix rib.PrefixID, f route.Family, list []entry) {
	at := t.head(prefix)
	old, same := t.old[:0], true
	for id := *at; id != 0; {
		e := *t.entries.At(uint32(id))
		id, e.next = e.next, 0
		same = same && len(old) < len(list) && e == list[len(old)]
		old = append(old, e)
	}
	t.old = old
	if same && len(old) == len(list) {
		return
	}
	t.composeDifference(prefix, f, old, list)

	for i := range list {
		if *at == 0 {
			id, _ := t.entries.New()
			*at = entryID(id)
		}
		e, want := t.entries.At(uint32(*at)), &list[i]
		t.sets.count(want, f, +1)
		t.rib.Attrs.Assign(&e.attrs, want.attrs)
		e.to, e.path, e.kind, e.validity, e.addPath = want.to, want.path, want.kind, want.validity, want.addPath
		at = &e.next
	}
	for id := *at; id != 0; {
		e := t.entries.At(uint32(id))
		gone := id
		id = e.next
		t.rib.Attrs.Assign(&e.attrs, 0)
		t.entries.Free(uint32(gone))
	}
	*at = 0
	for i := range old {
		t.sets.count(&old[i], f, -1)
	}
}

func (t *Table) composeDifference(prefix rib.PrefixID, f route.Family, old, list []entry) {
	for i := range list {
		t.composeChange(prefix, f, &list[i], old, list[i].attrs)
	}
	for i := range old {
		t.composeChange(prefix, f, &old[i], list, 0)
	}
}

// composeChange announces e to the peers for whom others do not hold the very same
// route or, with attrs 0, withdraws it from those for whom they hold no replacement.
func (t *Table) composeChange(prefix rib.PrefixID, f route.Family, e *entry, others []entry, attrs rib.AttrID) {
	var pre, post peerSet
	if e.kind&offered != 0 && t.journal.offersWatched {
		pre = t.lacking(e, offered, others, attrs)
	}
	if e.kind&sent != 0 {
		post = t.lacking(e, sent, others, attrs)
	}
	l := lane{family: f, addPath: e.addPath, withdraw: attrs == 0}
	if pre != 0 && pre != post {
		l.views, l.to = preView, pre
		t.composer.add(l, attrs, prefix, e.pathID())
	}
	if post != 0 {
		l.views, l.to = postView, post
		if pre == post {
			l.views |= preView
		}
		t.composer.add(l, attrs, prefix, e.pathID())
	}
}

func (t *Table) lacking(e *entry, kind entryKind, others []entry, attrs rib.AttrID) peerSet {
	left, narrowed := t.scratch[0], false
	for i := range others {
		other := &others[i]
		if other.kind&kind == 0 || other.pathID() != e.pathID() || attrs != 0 && other.attrs != attrs {
			continue
		}
		if other.to == e.to {
			return 0
		}
		if !narrowed {
			copy(left, t.sets.peers(e.to))
			narrowed = true
		}
		if !left.subtract(t.sets.peers(other.to)) {
			return 0
		}
	}
	if !narrowed {
		return e.to
	}
	return t.sets.intern(left)
}

// A Route is one entry of a peer's Adj-RIB-Out.
type Route struct {
	Attrs    rib.AttrID
	Path     rib.PathID // the path that it was made from
	PathID   uint32     // its identifier on the wire, or 0
	Validity route.Validity
}

// Routes yields what one outward view of a peer holds for a prefix.
func (t *Table) Routes(prefix rib.PrefixID, view route.View, slot Slot) iter.Seq[Route] {
	return func(yield func(Route) bool) {
		for e := range t.entriesOf(prefix) {
			if e.kind&kindOf(view) != 0 && t.sets.peers(e.to).has(slot) && !yield(Route{e.attrs, e.path, e.pathID(), e.validity}) {
				return
			}
		}
	}
}
