package adjribout

import (
	"slices"

	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
)

// A move takes a prefix from one list to another. The next prefix usually makes the
// same move, so the latest is kept, until the batch ends.
type move struct {
	from, to listID
	old, new []entry
	family   route.Family
	known    bool // from, old, family and effects hold
	effects  []effect
}

// An effect is an announcement or withdrawal that a move causes.
type effect struct{ group, pathID uint32 }

func (m *move) forget() { m.known, m.to, m.new = false, 0, m.new[:0] }

// store replaces a prefix's list, and composes the difference.
func (t *Table) store(prefix rib.PrefixID, f route.Family, list []entry) {
	m, held := &t.move, t.lists.of(prefix)
	if sameResult := slices.Equal(list, m.new); !sameResult || !m.known || m.from != *held || m.family != f {
		t.prepareMove(*held, f, list, sameResult)
	}
	if m.from == m.to {
		return
	}
	for _, e := range m.effects {
		t.composer.join(e.group, prefix, e.pathID)
	}
	for i := range m.new {
		t.sets.count(&m.new[i], f, +1)
	}
	for i := range m.old {
		t.sets.count(&m.old[i], f, -1)
	}
	t.lists.assign(held, m.to, &t.rib.Attrs)
}

func (t *Table) prepareMove(from listID, f route.Family, list []entry, sameResult bool) {
	m := &t.move
	m.from, m.family, m.known, m.effects = from, f, true, m.effects[:0]
	m.old = t.lists.appendEntries(m.old[:0], from)
	unchanged := slices.Equal(m.old, list)
	if !sameResult {
		if m.new, m.to = append(m.new[:0], list...), from; !unchanged {
			m.to = t.lists.add(list, &t.rib.Attrs)
		}
	}
	if !unchanged {
		t.findEffects(f, m.old, list)
	}
}

func (t *Table) findEffects(f route.Family, old, list []entry) {
	for i := range list {
		t.findEffect(f, &list[i], old, list[i].attrs)
	}
	for i := range old {
		t.findEffect(f, &old[i], list, 0)
	}
}

// findEffect announces e to the peers for whom others do not hold the very same
// route or, with attrs 0, withdraws it from those for whom they hold no replacement.
func (t *Table) findEffect(f route.Family, e *entry, others []entry, attrs rib.AttrID) {
	var pre, post peerSet
	if e.kind&offered != 0 && t.journal.offersWatched {
		pre = t.lacking(e, offered, others, attrs)
	}
	if e.kind&sent != 0 {
		post = t.lacking(e, sent, others, attrs)
	}
	l := lane{family: f, addPath: e.addPath(), withdraw: attrs == 0}
	if pre != 0 && pre != post {
		l.views, l.to = preView, pre
		t.move.effects = append(t.move.effects, effect{t.composer.group(l, attrs), e.pathID()})
	}
	if post != 0 {
		l.views, l.to = postView, post
		if pre == post {
			l.views |= preView
		}
		t.move.effects = append(t.move.effects, effect{t.composer.group(l, attrs), e.pathID()})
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
