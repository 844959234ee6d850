package journal

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// pageSize is the prefix ids of one page. A change to any of them has the page encoded
	// again, so it is small.
	pageSize = 256
	// pageWork is counted for handing out a page that is ready.
	pageWork = 4
	// pagesKept is for how many microseconds after the latest dump the pages stay.
	pagesKept = 60e6
)

// pages keep Adj-RIB-Out encoded while peers are joining. A page has the routes of all peers,
// in runs that are tagged with their sets of peers, so one encoding serves every dump. A page
// is always current: a change to one of its prefixes drops it.
type pages struct {
	all []page
	// A lone dump is cheaper without pages. They are made from the second on.
	dumps      int
	latestDump int64
	readers    [route.NumFamilies]Peers
}

// A page has a batch for each outward view and family: nil until it is needed.
type page [2][route.NumFamilies]*Batch

// noRoutes stands for a page that has been composed, and is empty.
var noRoutes = new(Batch)

// Outdate says that Adj-RIB-Out has changed for a prefix.
func (j *Journal) Outdate(prefix rib.PrefixID) {
	if i := int(prefix / pageSize); i < len(j.pages.all) {
		j.pages.all[i] = page{}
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
	// A page's memory is shared, so it counts against the readers' budget only once.
	kept, size := &j.pages.all[first/pageSize][view-route.AdjOutPre][f], batchOverhead
	if *kept == nil {
		*kept = j.composePage(first, view, f)
		size = (*kept).Size()
	}
	if *kept == noRoutes || !(*kept).audience.Overlaps(readers) {
		return nil
	}
	b := new(**kept)
	b.Position, b.audience = j.end, readers
	j.newest, j.end = j.end, j.end+Position(size)
	return b
}

func (j *Journal) composePage(first rib.PrefixID, view route.View, f route.Family) *Batch {
	c := &j.catchUp
	for id := max(first, 1); id < first+pageSize; id++ {
		if prefix, used := c.rib.Prefix(id); !used || prefix.Family != f {
			continue
		}
		for _, r := range c.outRoutes(id, view) {
			key := runKey{to: j.composer.audiences.intern(r.To), views: route.Views(0).With(view), family: f, addPath: r.AddPath}
			if view == route.AdjOutPre {
				key.since = r.Since
			}
			j.composer.add(key, r.Attrs, id, r.PathID)
		}
	}
	j.packs++
	j.composer.forPage = true
	b := j.composer.compose(c.rib.Now().Micros(), 0)
	j.composer.forPage = false
	if b == nil {
		return noRoutes
	}
	b.Kind, b.paged = Dump, true
	return b
}
