package journal

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// pageWork is counted for handing out a page that is ready.
	pageWork = 4
	// loneSliceSize is the bytes of pages that a peer who joins alone is given at once, as each
	// slice wakes the table and a writer.
	loneSliceSize = 2 << 20
	// pagesKept is for how many microseconds after the latest dump the pages stay.
	pagesKept = 60e6
)

// pages keep Adj-RIB-Out encoded while peers are joining, so that one encoding serves every
// dump. A page is brought up to date before it is read, so no peer is sent an old route.
type pages struct {
	all []pageRange
	// A lone dump is cheaper without pages. They are made from the second on.
	dumps      int
	latestDump int64
}

// A pageRange has the pages of some prefix ids, by outward view and family.
type pageRange [2][route.NumFamilies]page

// Outdate says that Adj-RIB-Out has changed for a prefix.
func (j *Journal) Outdate(prefix rib.PrefixID, f route.Family) {
	if i := int(prefix / pageSize); i < len(j.pages.all) {
		for view := range j.pages.all[i] {
			if p := &j.pages.all[i][view][f]; p.outdated != nil {
				p.current = false
				p.outdated.add(prefix)
			}
		}
	}
}

// DropIdlePages gives back the memory of the pages when no dump has needed them for a while.
func (j *Journal) DropIdlePages() {
	if j.catchUp.rib.Now().Micros()-j.pages.latestDump > pagesKept {
		j.pages = pages{}
	}
}

func (j *Journal) pageable(f *Feed) bool {
	return f.View == route.AdjOutPre || f.ownPeer && !j.peers.twoOctet.Has(f.Peer)
}

func (j *Journal) noteDump(f *Feed) {
	if j.pageable(f) {
		j.pages.dumps++
		j.pages.latestDump = j.catchUp.rib.Now().Micros()
	}
}

// A pageRun is neighbouring pages of one family, on their way to some peers' readers.
type pageRun struct {
	lease    Lease
	pages    []*pageContent
	readers  Peers
	position Position
	size     int
}

// asBatch returns one of the pages as a batch for those readers alone.
func (r *pageRun) asBatch(page *pageContent) *Batch {
	b := new(page.Batch)
	b.Position, b.audience, b.lease = r.position, r.readers, &r.lease
	return b
}

// ServePages gives publish a slice of the dumps that pages can serve, and returns the other
// feeds, for CatchUp. It reorders feeds, which are as CatchUp takes them.
func (j *Journal) ServePages(feeds []*Feed, publish func(*Batch)) (others []*Feed) {
	return j.servePages(feeds, func(r *pageRun) {
		for _, page := range r.pages {
			publish(r.asBatch(page))
		}
	})
}

func (j *Journal) deliverPages(r *pageRun) {
	for slot := range r.readers.All() {
		o := j.outboxes[slot]
		o.queue.Push(outboxItem{pages: r}, r.position, r.size)
		o.Evict()
	}
}

func (j *Journal) servePages(feeds []*Feed, deliver func(*pageRun)) (others []*Feed) {
	if j.pages.dumps < 2 {
		return feeds
	}
	paged := 0
	for i, f := range feeds {
		if f.dumping != 0 && f.next%pageSize == 0 && f.Missed() == 0 && j.pageable(f) {
			feeds[i], feeds[paged] = feeds[paged], f
			paged++
		}
	}
	if paged == 0 {
		return feeds
	}
	for _, r := range j.slicePages(feeds[:paged]) {
		if len(r.pages) > 0 {
			// A page's memory is shared, so it counted against the readers' budget when it was made.
			r.position, j.newest, j.end = j.end, j.end, j.end+Position(batchOverhead*len(r.pages))
			deliver(r)
		}
	}
	return feeds[paged:]
}

// slicePages takes feeds of one view, and moves on those that stand at one page.
func (j *Journal) slicePages(feeds []*Feed) (runs [route.NumFamilies]*pageRun) {
	c := &j.catchUp
	j.pages.latestDump = c.rib.Now().Micros()
	c.pagedSlices++
	lead := leadOf(feeds, c.pagedSlices)
	start, end := lead.next, lead.end
	for f := range runs {
		runs[f] = &pageRun{readers: make(Peers, len(j.peers.live))}
	}
	var families route.Families
	for _, feed := range feeds {
		switch {
		case feed.next > start:
			end = min(end, feed.next) // from there they go on together
		case feed.next == start:
			families |= feed.dumping
			for f := range feed.dumping.All() {
				runs[f].readers.Add(feed.Peer)
			}
		}
	}
	next, bytes, workEnd := start, 0, j.Work()+sliceWork
	for size := j.sliceBytes(feeds); next < end && bytes < size && j.Work() < workEnd; next += pageSize {
		for f := range families.All() {
			if p, r := j.currentPage(next, lead.View, f), runs[f]; p.content != nil {
				r.pages, r.size, bytes = append(r.pages, p.lend(&r.lease)), r.size+p.size, bytes+p.size
			}
		}
	}
	advance(feeds, start, next)
	return runs
}

// sliceBytes is less while peers wait for their turns, and for a route refresh, which a peer
// can repeat at will.
func (j *Journal) sliceBytes(feeds []*Feed) int {
	if f := feeds[0]; len(feeds) == 1 && j.behind.Len() <= 1 && (!f.ownPeer || j.outboxes[f.Peer].due[endOfRIB] != 0) {
		return loneSliceSize
	}
	return takeSize
}

func (j *Journal) currentPage(first rib.PrefixID, view route.View, f route.Family) *page {
	j.catchUp.rib.AddWork(pageWork)
	if missing := int(first/pageSize) + 1 - len(j.pages.all); missing > 0 {
		j.pages.all = append(j.pages.all, make([]pageRange, missing)...)
	}
	p := &j.pages.all[first/pageSize][view-route.AdjOutPre][f]
	if !p.current && j.update(p, first, view, f) {
		j.end += Position(p.size)
	}
	return p
}
