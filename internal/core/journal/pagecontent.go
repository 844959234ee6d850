package journal

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
)

// A pageContent is a batch that can be patched while nobody reads it. Each run has the next
// set of peers, and those that go to most peers come first.
type pageContent struct {
	// The peers in usual are sent those first runs, and no other. Some such peers may be missing.
	usual        Peers
	usualBytes   []byte
	usualUpdates int
	offsets      []offset // one before each run, and one after the last

	Batch
	usualRuns int
	widest    int // the most peers that a run has had
	groups    []packedGroup
}

// An offset is a place between two runs.
type offset struct{ bytes, updates uint32 }

// A packedGroup is the UPDATEs of one group in a page, by their sizes.
type packedGroup struct {
	attrs       rib.AttrID
	bytes, refs uint32
	since       rib.Stamp
}

// A place is a point between two groups.
type place struct{ groups, bytes, refs uint32 }

func (p *place) pass(g *packedGroup) {
	p.groups, p.bytes, p.refs = p.groups+1, p.bytes+g.bytes, p.refs+g.refs
}

func newPageContent(width int) *pageContent {
	p := &pageContent{usual: make(Peers, width), Batch: Batch{Kind: Dump, width: width}}
	for i := range p.usual {
		p.usual[i] = ^uint64(0)
	}
	return p
}

func (p *pageContent) clone() *pageContent {
	q := *p
	q.usual, q.offsets, q.groups = slices.Clone(p.usual), nil, slices.Clone(p.groups)
	q.Runs, q.bytes, q.refs, q.words = slices.Clone(p.Runs), slices.Clone(p.bytes), slices.Clone(p.refs), slices.Clone(p.words)
	return &q
}

// remove takes out the groups that have an outdated prefix, and has the composer gather their
// other routes. insert must follow.
func (p *pageContent) remove(outdated *pageBits, c *composer) {
	var kept, gone place // what is before the current group
	for i := range p.Runs {
		run := &p.Runs[i]
		for end := run.refs.end; kept.refs+gone.refs < end; {
			g := &p.groups[kept.groups+gone.groups]
			bytes, refs := span{0, g.bytes}.movedTo(kept.bytes+gone.bytes), span{0, g.refs}.movedTo(kept.refs+gone.refs)
			if outdated.hasAny(p.refs[refs.start:refs.end], run.Format.AddPath) {
				part := *run
				part.bytes, part.refs = bytes, refs
				c.gatherCurrent(&p.Batch, &part, g, outdated)
				run.bytes.end, run.refs.end, run.updates = run.bytes.end-g.bytes, run.refs.end-g.refs, run.updates-p.countUpdates(&part)
				gone.pass(g)
				continue
			}
			if gone.groups > 0 {
				copy(p.bytes[kept.bytes:], p.bytes[bytes.start:bytes.end])
				copy(p.refs[kept.refs:], p.refs[refs.start:refs.end])
				p.groups[kept.groups] = *g
			}
			kept.pass(g)
		}
	}
	p.bytes, p.refs, p.groups = p.bytes[:kept.bytes], p.refs[:kept.refs], p.groups[:kept.groups]
	p.removeEmptyRuns()
}

func (p *pageContent) removeEmptyRuns() {
	kept, usualRuns := 0, p.usualRuns
	for i := range p.Runs {
		if refs := p.Runs[i].refs; refs.start == refs.end {
			if i < usualRuns {
				p.usualRuns--
			}
			continue
		}
		if kept < i {
			p.Runs[kept] = p.Runs[i]
			for row := 0; row < len(p.words); row += p.sets {
				p.words[row+kept] = p.words[row+i]
			}
		}
		kept++
	}
	p.Runs = p.Runs[:kept]
}

// insert adds the runs of a draft: in front those that go to most peers, and the others at the end.
func (p *pageContent) insert(d *Batch, groups []packedGroup) {
	var (
		frontRuns uint32
		front     place
	)
	for i := range d.Runs {
		run := &d.Runs[i]
		if to := d.draftedSet(run, p.width); sectionOf(run.Views, to, p.widest/2) == announcedToMost {
			p.usual.Intersect(p.usual, to)
			frontRuns++
		} else {
			p.usual.Subtract(to)
		}
	}
	for frontRuns > 0 && front.refs < d.Runs[frontRuns-1].refs.end {
		front.pass(&groups[front.groups])
	}
	p.insertSets(d, int(frontRuns))
	p.Runs, p.groups = surround(p.Runs, d.Runs, frontRuns), surround(p.groups, groups, front.groups)
	p.bytes, p.refs = surround(p.bytes, d.bytes, front.bytes), surround(p.refs, d.refs, front.refs)
	p.Views, p.usualRuns = p.Views|d.Views, p.usualRuns+int(frontRuns)
	p.layOut()
}

// surround puts the first elements of added before a list, and the rest after it.
func surround[T any](list, added []T, first uint32) []T {
	length := len(list) + len(added)
	into := list
	if length > cap(list) {
		into = slices.Grow([]T(nil), length+len(list)/8) // less to spare than append would leave
	}
	into = into[:length]
	copy(into[first:], list)
	copy(into, added[:first])
	copy(into[int(first)+len(list):], added[first:])
	return into
}

func (p *pageContent) insertSets(d *Batch, front int) {
	old, stride, kept := p.words, p.sets, len(p.Runs)
	if runs := kept + len(d.Runs); runs > p.sets {
		p.sets = runs + kept/8
		p.words = make([]uint64, p.width*p.sets)
	}
	for i := range p.width {
		row := p.words[i*p.sets:]
		copy(row[front:], old[i*stride:][:kept])
		for j := range d.Runs {
			at := j
			if j >= front {
				at += kept
			}
			row[at] = d.draftedSet(&d.Runs[j], p.width)[i]
		}
	}
}

// layOut gives each run its place, from the sizes of all.
func (p *pageContent) layOut() {
	var (
		at   offset
		refs uint32
	)
	p.offsets = append(slices.Grow(p.offsets[:0], p.sets+1), at)
	for i := range p.Runs {
		run := &p.Runs[i]
		run.to, run.bytes, run.refs = uint32(i), run.bytes.movedTo(at.bytes), run.refs.movedTo(refs)
		at, refs = offset{run.bytes.end, at.updates + run.updates}, run.refs.end
		p.offsets = append(p.offsets, at)
	}
	end := p.offsets[p.usualRuns]
	p.usualBytes, p.usualUpdates = p.bytes[:end.bytes], int(end.updates)
}

func (s span) movedTo(start uint32) span { return span{start, start + s.end - s.start} }
