package journal

import (
	"cmp"
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// packAll encodes the gathered changes at the end of the draft. A run goes to most peers if
// it has more of them than half.
func (c *composer) packAll(time int64, half int) {
	if c.empty() {
		return
	}
	if len(c.draft.Runs) == 0 {
		c.draft.audience.Reset(len(c.peers.live))
	}
	for f := range c.adjIn {
		c.packAdjIn(c.adjIn[f])
		c.adjIn[f] = c.adjIn[f][:0]
	}
	for i := range c.runs {
		switch r := &c.runs[i]; {
		case r.withdraw:
			r.section = withdrawals
		case r.views == locView:
			r.section = announcedToFew
		default:
			r.section = sectionOf(r.views, c.audiences.peers(r.to), half)
		}
	}
	for s := range numSections {
		for i := range c.runs {
			if c.runs[i].section == s {
				c.packRuns(&c.runs[i], time)
			}
		}
	}
	c.runs, c.groups, c.members = c.runs[:0], c.groups[:0], c.members[:0]
	c.runIndex.Clear()
	c.groupIndex.Clear()
	c.audiences.clear()
}

// compose empties the composer into a batch, which is nil if nobody would read it.
func (c *composer) compose(time int64, position Position) *Batch {
	c.packAll(time, c.peers.live.Len()/2)
	d := &c.draft
	if len(d.Runs) == 0 {
		return nil
	}
	b := &Batch{
		Position: position, Views: d.Views, Runs: slices.Clone(d.Runs),
		bytes: slices.Clone(d.bytes), refs: slices.Clone(d.refs), words: make([]uint64, len(d.words)),
		sets: d.sets, width: len(c.peers.live), audience: slices.Clone(d.audience),
	}
	for set := range b.sets {
		for i, word := range d.words[set*b.width:][:b.width] {
			b.words[i*b.sets+set] = word
		}
	}
	d.reset()
	return b
}

// reset empties a draft.
func (b *Batch) reset() {
	b.Views, b.sets, b.Runs, b.bytes, b.refs, b.words = 0, 0, b.Runs[:0], b.bytes[:0], b.refs[:0], b.words[:0]
}

// draftedSet returns the peers of a run of a draft, which keeps each set's words together.
func (b *Batch) draftedSet(r *Run, width int) Peers { return b.words[int(r.to)*width:][:width] }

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

// sectionOf places announcements.
func sectionOf(views route.Views, to Peers, half int) section {
	if views&postView != 0 && to.Len() > half {
		return announcedToMost
	}
	return announcedToFew
}

func (c *composer) packRuns(key *runRecord, time int64) {
	run := Run{Time: cmp.Or(key.since.Micros(), time), Views: key.views, Family: key.family, Format: route.Format{AddPath: key.addPath}}
	if key.views == locView {
		c.packRun(run, key, nil)
		return
	}
	if c.forPage {
		c.packRun(run, key, c.audiences.peers(key.to))
		return
	}
	c.to.Reset(len(c.peers.live))
	c.twoOctet.Reset(len(c.peers.live))
	to, twoOctet := c.to, c.twoOctet
	if !to.Intersect(c.audiences.peers(key.to), c.peers.live) {
		return
	}
	if key.views&postView != 0 && twoOctet.Intersect(to, c.peers.twoOctet) {
		own := run
		own.Views = key.views & preView
		if own.Views != 0 {
			c.packRun(own, key, twoOctet)
		}
		own.Views, own.Format.TwoOctetAS = postView, true
		c.packRun(own, key, twoOctet)
		if !to.Subtract(twoOctet) {
			return
		}
	}
	c.packRun(run, key, to)
}

func (c *composer) packRun(run Run, key *runRecord, to Peers) {
	c.begin(&run)
	if to != nil {
		c.address(&run, to)
	}
	for id := key.first; id != 0; id = c.groups[id-1].next {
		g, bytes, refs := &c.groups[id-1], len(c.draft.bytes), len(c.draft.refs)
		for m := g.first; m != 0; m = c.members[m-1].next {
			c.stage(&run, c.members[m-1].prefix, c.members[m-1].pathID, g.attrs)
		}
		c.pack(&run, g.attrs)
		if c.forPage {
			c.packed = append(c.packed, packedGroup{g.attrs, uint32(len(c.draft.bytes) - bytes), uint32(len(c.draft.refs) - refs), key.since})
		}
	}
	c.end(run)
}

// address gives a run of the draft its peers.
func (c *composer) address(run *Run, to Peers) {
	d := &c.draft
	run.to, d.sets, d.words = uint32(d.sets), d.sets+1, append(d.words, to...)
	if run.Views&postView != 0 {
		d.audience.Union(to)
	}
}

// packAdjIn makes one run for both Adj-RIB-In views of consecutive changes, if policy
// has changed none of them.
func (c *composer) packAdjIn(changes []adjInChange) {
	for len(changes) > 0 {
		first := &changes[0]
		n, alike := 0, true
		for ; n < len(changes) && changes[n].peer == first.peer && changes[n].time == first.time; n++ {
			alike = alike && changes[n].Views == inPreView|inPostView && changes[n].Pre == changes[n].Post
		}
		if alike {
			c.packAdjInRun(changes[:n], inPreView|inPostView)
		} else {
			c.packAdjInRun(changes[:n], inPreView)
			c.packAdjInRun(changes[:n], inPostView)
		}
		changes = changes[n:]
	}
}

func (c *composer) packAdjInRun(changes []adjInChange, views route.Views) {
	first := &changes[0]
	run := Run{Time: first.time, Peer: first.peer, Views: views, Family: first.Family, Format: route.Format{AddPath: first.addPath}}
	c.begin(&run)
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
			c.pack(&run, staged)
			staged = attrs
		}
		c.stage(&run, change.Prefix, change.PathID, attrs)
	}
	c.pack(&run, staged)
	c.end(run)
}

func (c *composer) begin(run *Run) {
	run.bytes.start, run.refs.start = uint32(len(c.draft.bytes)), uint32(len(c.draft.refs))
}

func (c *composer) end(run Run) {
	run.bytes.end, run.refs.end = uint32(len(c.draft.bytes)), uint32(len(c.draft.refs))
	run.updates = c.draft.countUpdates(&run)
	if run.bytes.end > run.bytes.start {
		c.draft.Runs = append(c.draft.Runs, run)
		c.draft.Views |= run.Views
	}
}

// stage lists a route for the next call to pack.
func (c *composer) stage(run *Run, id rib.PrefixID, pathID uint32, attrs rib.AttrID) {
	c.routes = append(c.routes, route.NLRI{})
	staged := &c.routes[len(c.routes)-1]
	staged.Prefix.Set(c.rib.PrefixInUse(id &^ firstSent))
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

func (c *composer) pack(run *Run, attrs rib.AttrID) {
	switch {
	case len(c.routes) == 0:
	case attrs == 0:
		c.draft.bytes = c.packer.Withdraw(c.draft.bytes, run.Family, c.routes, run.Format)
	default:
		c.draft.bytes = c.packer.Announce(c.draft.bytes, run.Family, c.rib.Attrs.Bytes(attrs), c.routes, run.Format)
	}
	c.routes = c.routes[:0]
}
