package adjribout

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// A peerSet names an interned set of peers. Equal sets have equal ids, so two
// routes go to the same peers exactly when their ids match.
type peerSet uint32

// Counts are the Adj-RIB-Out gauges of one peer and family.
type Counts struct {
	Offered, Sent int
	// Rejected and TooLong count offered routes, whether or not another went instead.
	Rejected, TooLong int
	Validity          [route.NumValidities]int // of those sent, by route.Validity
}

// gauges are Counts in half the room, as each set has its own. Sums that wrap on the
// way still come out right.
type gauges struct {
	offered, sent, rejected, tooLong int32
	validity                         [route.NumValidities]int32
}

func (g *gauges) add(d *gauges, sign int32) {
	g.offered += sign * d.offered
	g.sent += sign * d.sent
	g.rejected += sign * d.rejected
	g.tooLong += sign * d.tooLong
	for v := range g.validity {
		g.validity[v] += sign * d.validity[v]
	}
}

func (g *gauges) counts() Counts {
	c := Counts{Offered: int(g.offered), Sent: int(g.sent), Rejected: int(g.rejected), TooLong: int(g.tooLong)}
	for v, n := range g.validity {
		c.Validity[v] = int(n)
	}
	return c
}

type familyCounts [route.NumFamilies]gauges

type setRecord struct {
	pending familyCounts // changes that its peers' gauges have yet to take in
	refs    uint32
	listed  bool // on the unused list
	counted bool // on the counted list
}

// sets interns peer sets, and counts routes once for a set and not for each of its
// peers. A set without references lives until the batch ends.
type sets struct {
	width   int
	records slab.Slab[setRecord]
	words   []uint64
	index   slab.Index
	unused  []peerSet

	// A peer's gauge is common plus its own, so a set of nearly everyone costs
	// only its exceptions.
	counted []peerSet
	common  familyCounts
	own     []familyCounts
	absent  peers
}

func (s *sets) peers(id peerSet) peers {
	return s.words[int(id)*s.width:][:s.width:s.width]
}

func (s *sets) intern(p peers) peerSet {
	hash := p.Hash()
	if id := s.index.Find(hash, func(id uint32) bool { return slices.Equal(s.peers(peerSet(id)), p) }); id != 0 {
		return peerSet(id)
	}
	n, record := s.records.New()
	id := peerSet(n)
	if need := int(n+1) * s.width; need > len(s.words) {
		s.words = append(s.words, make([]uint64, need-len(s.words))...)
	}
	copy(s.peers(id), p)
	s.index.Insert(hash, n)
	record.listed = true
	s.unused = append(s.unused, id)
	return id
}

// widen makes room for more slots. A hash ignores empty words, so none changes.
func (s *sets) widen(width int) {
	s.distribute()
	words := make([]uint64, int(s.records.End())*width)
	for id := range int(s.records.End()) {
		copy(words[id*width:], s.peers(peerSet(id)))
	}
	s.words, s.width = words, width
	s.absent.Reset(width)
	var none familyCounts
	for f := range none {
		none[f].add(&s.common[f], -1)
	}
	for len(s.own) < 64*width {
		s.own = append(s.own, none)
	}
}

// count takes a reference to an entry's set and adds the entry to the gauges; with
// -1 it undoes both.
func (s *sets) count(e *entry, f route.Family, n int32) {
	record := s.records.At(uint32(e.to))
	c := &record.pending[f]
	if e.kind&offered != 0 {
		c.offered += n
	}
	if e.kind&sent != 0 {
		c.sent += n
		c.validity[e.validity] += n
	}
	if e.kind&rejected != 0 {
		c.rejected += n
	}
	if e.kind&tooLong != 0 {
		c.tooLong += n
	}
	if !record.counted {
		record.counted = true
		s.counted = append(s.counted, e.to)
	}
	s.hold(e.to, n)
}

// hold takes a reference to a set or, with -1, gives one up.
func (s *sets) hold(id peerSet, n int32) {
	record := s.records.At(uint32(id))
	record.refs += uint32(n)
	if record.refs == 0 && !record.listed {
		record.listed = true
		s.unused = append(s.unused, id)
	}
}

func (s *sets) distribute() {
	for _, id := range s.counted {
		record := s.records.At(uint32(id))
		members, sign := s.peers(id), int32(+1)
		if members.Len() > 32*s.width {
			for i, w := range members {
				s.absent[i] = ^w
			}
			members, sign = s.absent, -1
		}
		for f := range record.pending {
			change := &record.pending[f]
			if *change == (gauges{}) {
				continue
			}
			if sign < 0 {
				s.common[f].add(change, +1)
			}
			for slot := range members.All() {
				s.own[slot][f].add(change, sign)
			}
		}
		record.pending, record.counted = familyCounts{}, false
	}
	s.counted = s.counted[:0]
}

func (s *sets) collect() {
	for _, id := range s.unused {
		record := s.records.At(uint32(id))
		record.listed = false
		if record.refs > 0 {
			continue
		}
		if record.counted {
			s.distribute()
		}
		s.index.Delete(s.peers(id).Hash(), uint32(id))
		s.records.Free(uint32(id))
	}
	s.unused = s.unused[:0]
}

func (s *sets) countsOf(slot Slot, f route.Family) Counts {
	if int(slot) >= len(s.own) {
		return Counts{}
	}
	s.distribute()
	sum := s.own[slot][f]
	sum.add(&s.common[f], +1)
	return sum.counts()
}
