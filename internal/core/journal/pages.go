package journal

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// pageWork is counted for handing out a page that is ready.
	pageWork = 4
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
	readers    [route.NumFamilies]Peers
}

// A pageRange has the pages of some prefix ids, by outward view and family. Each is nil until
// it is needed.
type pageRange [2][route.NumFamilies]*page

// Outdate says that Adj-RIB-Out has changed for a prefix.
func (j *Journal) Outdate(prefix rib.PrefixID, f route.Family) {
	if i := int(prefix / pageSize); i < len(j.pages.all) {
		for _, byFamily := range &j.pages.all[i] {
			if p := byFamily[f]; p != nil {
				p.outdatedPrefixes().Add(prefix % pageSize)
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

// ServePages gives publish a slice of the dumps that pages can serve, and returns the other
// feeds, for CatchUp. It reorders feeds, which are as CatchUp takes them.
func (j *Journal) ServePages(feeds []*Feed, publish func(*Batch)) (others []*Feed) {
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
	if paged > 0 {
		j.servePages(feeds[:paged], publish)
	}
	return feeds[paged:]
}

// servePages takes feeds of one view.
func (j *Journal) servePages(feeds []*Feed, publish func(*Batch)) {
	c := &j.catchUp
	j.pages.latestDump = c.rib.Now().Micros()
	c.pagedSlices++
	lead, readers := leadOf(feeds, c.pagedSlices), &j.pages.readers
	start, view := lead.next, lead.View
	for f := range readers {
		readers[f] = make(Peers, len(j.peers.live)) // the batches keep it
	}
	// The slice ends where the next readers wait, so that they go on together.
	end := lead.end
	for _, feed := range feeds {
		switch {
		case feed.next > start:
			end = min(end, feed.next)
		case feed.next == start:
			for f := range feed.dumping.All() {
				readers[f].Add(feed.Peer)
			}
		}
	}
	next, bytes, workEnd := start, 0, j.Work()+sliceWork
	for ; next < end && bytes < takeSize && j.Work() < workEnd; next += pageSize {
		for f := range route.AllFamilies.All() {
			if b := j.readPage(next, view, f, readers[f]); b != nil {
				bytes += b.Size()
				publish(b)
			}
		}
	}
	advance(feeds, start, next)
}

// readPage returns a page as a batch for some peers, or nil if it has nothing for them.
func (j *Journal) readPage(first rib.PrefixID, view route.View, f route.Family, readers Peers) *Batch {
	if readers.Empty() {
		return nil
	}
	j.catchUp.rib.AddWork(pageWork)
	if missing := int(first/pageSize) + 1 - len(j.pages.all); missing > 0 {
		j.pages.all = slices.Grow(j.pages.all, missing)[:len(j.pages.all)+missing]
	}
	kept := &j.pages.all[first/pageSize][view-route.AdjOutPre][f]
	if *kept == nil {
		*kept = new(page)
		(*kept).outdateAll()
	}
	// A page's memory is shared, so it counts against the readers' budget only once.
	p, size := *kept, batchOverhead
	if !p.outdatedPrefixes().Empty() {
		if j.update(p, first, view, f); p.batch != nil {
			size = p.batch.Size()
		}
	}
	if p.batch == nil || !p.batch.audience.Overlaps(readers) {
		return nil
	}
	b := new(*p.batch)
	b.Position, b.audience = j.end, readers
	j.newest, j.end = j.end, j.end+Position(size)
	return b
}
