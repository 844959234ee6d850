package adjribout

import (
	"cmp"
	"slices"
	"sort"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A move takes a prefix from one list to another. The next prefix usually makes the
// same move, so the latest is kept, until the batch ends.
type move struct {
	from, to listID
	old, new []entry
	family   route.Family
	known    bool // from, old, family and effects hold
	effects  []effect
	filtered []filteredSet
	sorted   []entry
}

// An effect is an announcement or withdrawal that a move causes.
type effect struct {
	group, pathID uint32
	mark          rib.PrefixID // firstSent, or 0
}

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
		t.composer.join(e.group, prefix|e.mark, e.pathID)
	}
	for i := range m.filtered {
		t.filtered[m.filtered[i]]++
	}
	t.rib.AddWork(len(m.new) + len(m.old))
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
	m.from, m.family, m.known, m.effects, m.filtered = from, f, true, m.effects[:0], m.filtered[:0]
	m.old = t.lists.appendEntries(m.old[:0], from)
	unchanged := slices.Equal(m.old, list)
	if !sameResult {
		m.new, m.to = append(m.new[:0], list...), from
		if !unchanged {
			m.to = t.lists.add(list, &t.rib.Attrs)
		}
	}
	if !unchanged {
		t.findEffects(f, m.old, list)
	}
}

// findEffects compares two lists. An entry that is in both has no effect, and none on the
// others either, as a peer has one route for each path identifier.
func (t *Table) findEffects(f route.Family, old, list []entry) {
	same := 0
	for same < min(len(old), len(list)) && old[same] == list[same] {
		same++
	}
	old, list = old[same:], list[same:]
	for len(old) > 0 && len(list) > 0 && old[len(old)-1] == list[len(list)-1] {
		old, list = old[:len(old)-1], list[:len(list)-1]
	}
	others := t.move.index(old)
	for i := range list {
		e := &list[i]
		previous := withPathID(others, e.pathID())
		t.findEffect(f, e, previous, e.attrs)
		t.findFiltered(e, previous, t.plans[t.choices[same+i].candidate].current.filterings)
	}
	others = t.move.index(list)
	for i := range old {
		t.findEffect(f, &old[i], withPathID(others, old[i].pathID()), 0)
	}
}

// shortList is the length up to which a list is searched from end to end.
const shortList = 16

// index prepares a list for withPathID. The result lasts until the next call.
func (m *move) index(list []entry) []entry {
	if len(list) <= shortList {
		return list
	}
	m.sorted = append(m.sorted[:0], list...)
	slices.SortFunc(m.sorted, func(a, b entry) int { return cmp.Compare(a.pathID(), b.pathID()) })
	return m.sorted
}

// withPathID returns a part of an indexed list that has all the entries with an identifier.
func withPathID(list []entry, id uint32) []entry {
	if len(list) <= shortList {
		return list
	}
	start := sort.Search(len(list), func(i int) bool { return list[i].pathID() >= id })
	end := sort.Search(len(list), func(i int) bool { return list[i].pathID() > id })
	return list[start:end]
}

// markOf returns firstSent if e's peers had no route for it to replace.
func markOf(e *entry, old []entry) rib.PrefixID {
	for i := range old {
		if old[i].kind&sent != 0 && old[i].pathID() == e.pathID() {
			return 0
		}
	}
	return firstSent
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
		t.move.effects = append(t.move.effects, effect{t.composer.group(l, attrs), e.pathID(), 0})
	}
	if post != 0 {
		l.views, l.to = postView, post
		if pre == post {
			l.views |= preView
		}
		t.move.effects = append(t.move.effects, effect{t.composer.group(l, attrs), e.pathID(), markOf(e, others)})
	}
}

func (t *Table) lacking(e *entry, kind entryKind, others []entry, attrs rib.AttrID) peerSet {
	t.rib.AddWork(len(others) / 8)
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
