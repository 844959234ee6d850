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
func (p *pageContent) remove(outdated Prefixes, c *composer) {
	var bytes, refs, runs, groups uint32 // what has been kept
	next, usualRuns := 0, p.usualRuns
	for i, run := range p.Runs {
		for part, end := run, run.refs.end; part.refs.start < end; next++ {
			g := p.groups[next]
			part.bytes.end, part.refs.end = part.bytes.start+g.bytes, part.refs.start+g.refs
			if p.hasAny(&part, outdated) {
				c.gatherCurrent(&p.Batch, part, g, outdated)
				run.bytes.end, run.refs.end = run.bytes.end-g.bytes, run.refs.end-g.refs
				run.updates -= p.countUpdates(&part)
			} else {
				if refs != part.refs.start {
					copy(p.bytes[bytes:], p.Updates(&part))
					copy(p.refs[refs:], p.refs[part.refs.start:part.refs.end])
					p.groups[groups] = g
				}
				bytes, refs, groups = bytes+g.bytes, refs+g.refs, groups+1
			}
			part.bytes.start, part.refs.start = part.bytes.end, part.refs.end
		}
		if run.refs.end == run.refs.start {
			if i < usualRuns {
				p.usualRuns--
			}
			continue
		}
		for row := 0; int(runs) != i && row < len(p.words); row += p.sets {
			p.words[row+int(runs)] = p.words[row+i]
		}
		p.Runs[runs] = run
		runs++
	}
	p.Runs, p.bytes, p.refs, p.groups = p.Runs[:runs], p.bytes[:bytes], p.refs[:refs], p.groups[:groups]
}

func (p *pageContent) hasAny(part *Run, prefixes Prefixes) bool {
	step := uint32(1)
	if part.Format.AddPath {
		step = 2
	}
	for i := part.refs.start; i < part.refs.end; i += step {
		if prefixes.Has(rib.PrefixID(p.refs[i] % pageSize)) {
			return true
		}
	}
	return false
}

// insert adds the runs of a draft: in front those that go to most peers, and the others at the end.
func (p *pageContent) insert(d *Batch, groups []packedGroup) {
	var front struct{ runs, groups, bytes, refs uint32 }
	for i := range d.Runs {
		run := &d.Runs[i]
		if to := d.draftedSet(run, p.width); sectionOf(run.Views, to, p.widest/2) == announcedToMost {
			p.usual.Intersect(p.usual, to)
			front.runs++
		} else {
			p.usual.Subtract(to)
		}
	}
	for front.runs > 0 && front.refs < d.Runs[front.runs-1].refs.end {
		g := &groups[front.groups]
		front.groups, front.bytes, front.refs = front.groups+1, front.bytes+g.bytes, front.refs+g.refs
	}
	p.insertSets(d, int(front.runs))
	p.Runs, p.groups = surround(p.Runs, d.Runs, front.runs), surround(p.groups, groups, front.groups)
	p.bytes, p.refs = surround(p.bytes, d.bytes, front.bytes), surround(p.refs, d.refs, front.refs)
	p.Views, p.usualRuns = p.Views|d.Views, p.usualRuns+int(front.runs)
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
