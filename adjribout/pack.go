package adjribout

import (
	"encoding/binary"
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Pack encodes the changes so far, made at the given microsecond, so that they come before
// all later ones in the batch. It must be called before a prefix is exported again.
func (t *Table) Pack(time int64) {
	c := &t.composer
	t.move.forget()
	if c.empty() {
		return
	}
	if len(c.draft.Runs) == 0 {
		c.draft.audience.reset(t.sets.width)
	}
	for f := range c.inward {
		t.packInward(c.inward[f])
		c.inward[f] = c.inward[f][:0]
	}
	for i := range c.lanes {
		c.lanes[i].section = t.sectionOf(&c.lanes[i].lane)
	}
	for s := range numSections {
		for i := range c.lanes {
			if c.lanes[i].section == s {
				t.packLane(&c.lanes[i], time)
			}
		}
	}
	c.lanes, c.groups, c.members = c.lanes[:0], c.groups[:0], c.members[:0]
	c.laneIndex.Clear()
	c.groupIndex.Clear()
}

// compose empties the composer into a batch, which is nil if nobody would read it.
func (t *Table) compose(time int64) *Batch {
	t.Pack(time)
	d := &t.composer.draft
	if len(d.Runs) == 0 {
		return nil
	}
	b := &Batch{
		Position: t.journal.end, Views: d.Views, Runs: slices.Clone(d.Runs),
		bytes: slices.Clone(d.bytes), refs: slices.Clone(d.refs), words: slices.Clone(d.words),
		width: t.sets.width, audience: slices.Clone(d.audience),
	}
	d.Views, d.Runs, d.bytes, d.refs, d.words = 0, d.Runs[:0], d.bytes[:0], d.refs[:0], d.words[:0]
	t.journal.newest, t.journal.end = b.Position, b.Position+Position(b.Size())
	return b
}

// A section is a part of a batch. What most peers are sent lies together, so that each
// has few pieces to write. Withdrawals come last, so that an ADD-PATH peer gets a new
// path before it loses the old one.
type section uint8

const (
	announcedToMost section = iota
	announcedToFew
	withdrawals
	numSections
)

func (t *Table) sectionOf(l *lane) section {
	switch {
	case l.withdraw:
		return withdrawals
	case l.views&postView != 0 && 2*t.sets.peers(l.to).count() > t.journal.live.count():
		return announcedToMost
	}
	return announcedToFew
}

func (t *Table) packLane(l *laneRecord, time int64) {
	run := Run{Time: time, Views: l.views, Family: l.family, Format: route.Format{AddPath: l.addPath}}
	if l.views == locView {
		t.packRun(run, l, nil)
		return
	}
	to, legacy := t.scratch[0], t.scratch[1]
	if !to.intersect(t.sets.peers(l.to), t.journal.live) {
		return
	}
	if l.views&postView != 0 && legacy.intersect(to, t.journal.twoOctet) {
		own := run
		own.Views = l.views & preView
		if own.Views != 0 {
			t.packRun(own, l, legacy)
		}
		own.Views, own.Format.TwoOctetAS = postView, true
		t.packRun(own, l, legacy)
		if !to.subtract(legacy) {
			return
		}
	}
	t.packRun(run, l, to)
}

func (t *Table) packRun(run Run, l *laneRecord, to peers) {
	c := &t.composer
	c.begin(&run)
	run.to = uint32(len(c.draft.words))
	c.draft.words = append(c.draft.words, to...)
	if run.Views&postView != 0 {
		c.draft.audience.union(to)
	}
	for id := l.first; id != 0; id = c.groups[id-1].next {
		g := &c.groups[id-1]
		for m := g.first; m != 0; m = c.members[m-1].next {
			t.stage(&run, c.members[m-1].prefix, c.members[m-1].pathID, g.attrs)
		}
		t.pack(&run, g.attrs)
	}
	c.end(run)
}

// packInward makes one run for both inward views of a stretch of changes, if policy
// has left them all alone.
func (t *Table) packInward(changes []inward) {
	for len(changes) > 0 {
		first := &changes[0]
		n, alike := 0, true
		for ; n < len(changes) && changes[n].peer == first.peer && changes[n].time == first.time; n++ {
			alike = alike && changes[n].Views == inPreView|inPostView && changes[n].Pre == changes[n].Post
		}
		if alike {
			t.packStretch(changes[:n], inPreView|inPostView)
		} else {
			t.packStretch(changes[:n], inPreView)
			t.packStretch(changes[:n], inPostView)
		}
		changes = changes[n:]
	}
}

func (t *Table) packStretch(changes []inward, views route.Views) {
	first := &changes[0]
	run := Run{Time: first.time, Peer: first.peer, Views: views, Family: first.Family, Format: route.Format{AddPath: first.addPath}}
	t.composer.begin(&run)
	var staged rib.AttrID
	for i := range changes {
		change := &changes[i]
		if change.Views&views == 0 {
			continue
		}
		attrs := change.Pre
		if views == inPostView {
			attrs = change.Post
		}
		if attrs != staged {
			t.pack(&run, staged)
			staged = attrs
		}
		t.stage(&run, change.Prefix, change.PathID, attrs)
	}
	t.pack(&run, staged)
	t.composer.end(run)
}

func (c *composer) begin(run *Run) {
	run.bytes.start, run.refs.start = uint32(len(c.draft.bytes)), uint32(len(c.draft.refs))
}

func (c *composer) end(run Run) {
	run.bytes.end, run.refs.end = uint32(len(c.draft.bytes)), uint32(len(c.draft.refs))
	if run.Views&postView != 0 {
		const lengthAt = 16
		for at := run.bytes.start; at < run.bytes.end; run.updates++ {
			at += uint32(binary.BigEndian.Uint16(c.draft.bytes[at+lengthAt:]))
		}
	}
	if run.bytes.end > run.bytes.start {
		c.draft.Runs = append(c.draft.Runs, run)
		c.draft.Views |= run.Views
	}
}

// stage lists a route for the next call to pack.
func (t *Table) stage(run *Run, id rib.PrefixID, pathID uint32, attrs rib.AttrID) {
	c := &t.composer
	staged := extend(&c.routes)
	staged.Prefix = *t.rib.PrefixInUse(id &^ firstSent)
	staged.PathID = pathID
	ref := uint32(id)
	if attrs == 0 {
		ref |= withdrawn
	}
	c.draft.refs = append(c.draft.refs, ref)
	if run.Format.AddPath {
		c.draft.refs = append(c.draft.refs, pathID)
	}
}

func (t *Table) pack(run *Run, attrs rib.AttrID) {
	c := &t.composer
	switch {
	case len(c.routes) == 0:
	case attrs == 0:
		c.draft.bytes = c.packer.Withdraw(c.draft.bytes, run.Family, c.routes, run.Format)
	default:
		c.draft.bytes = c.packer.Announce(c.draft.bytes, run.Family, t.rib.Attrs.Bytes(attrs), c.routes, run.Format)
	}
	c.routes = c.routes[:0]
}
