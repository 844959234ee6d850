package engine

import (
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
)

// What readers that have fallen behind may cost in all. Past it, those that cost most lose
// their connections.
const (
	maxRetiredPrefixes = 2 << 20
	maxMissedPaths     = 4 << 20
)

const (
	// stuckTime is how long readers may need more than maxRetiredPrefixes. They may never
	// need four times as many.
	stuckTime = time.Minute
	// releaseSlice is more than a batch can retire, so that releasing keeps up.
	releaseSlice = 32 << 10
	// censusRest is the pause after a census for each unit of its work, so that censuses
	// take about a tenth of a core at most.
	censusRest = 500 * time.Nanosecond
)

// A reclaimer frees the ids of withdrawn prefixes, once no reader can still need a
// withdrawal for one.
type reclaimer struct {
	engine     *Engine
	maxRetired int
	// More waiting prefixes than censusAt start a census. A peer that needs more than
	// evictAt loses the batches that it has not read.
	censusAt, evictAt int

	waiting []rib.PrefixID
	before  journal.Position // they are in no live batch from here on
	free    []rib.PrefixID

	census     *census
	nextCensus time.Time
	overSince  time.Time // since when too many are needed; zero if they are not
}

func newReclaimer(e *Engine, maxRetired int) reclaimer {
	return reclaimer{engine: e, maxRetired: maxRetired, censusAt: maxRetired / 16, evictAt: maxRetired / 4}
}

// A census asks each reader in turn which of the waiting prefixes it needs. It is taken when
// many are waiting, so that no reader pays for routes that it was never sent.
type census struct {
	readers         []journal.Reader
	needs           []int // of the readers asked so far
	waiting, needed journal.Prefixes
	work            int
}

// A peerReader is a session as a journal.Reader.
type peerReader struct{ *Session }

func (r peerReader) MarkNeeded(into *journal.Prefixes) {
	if !r.closing {
		r.Outbox.MarkNeeded(into)
	}
}

func (r peerReader) MissedPaths() int { return r.Outbox.Feed().MissedPaths() }

func (r peerReader) Drop() {
	if !r.closing {
		r.peer.notify(Notice{Level: Error, Text: "the peer has fallen too far behind in reading; closing its session"})
		r.close(Close{Cause: OutOfResources})
	}
}

// readers lists the peers first, as their outboxes empty into the stations' queues.
func (r *reclaimer) readers() (readers []journal.Reader) {
	for session := range r.engine.sessions() {
		readers = append(readers, peerReader{session})
	}
	return append(readers, r.engine.monitor.Backlogs()...)
}

// tick frees the waiting prefixes if no reader needs them, and otherwise may begin a census.
func (r *reclaimer) tick() {
	e := r.engine
	if r.waiting == nil && r.free == nil {
		r.waiting, r.before = e.rib.TakeRetired(), e.journal.End()
	}
	before := max(r.before, e.journal.Resynced())
	held, missed := false, 0
	for _, station := range e.monitor.Backlogs() {
		missed += station.MissedPaths()
	}
	for session := range e.sessions() {
		session.Outbox.Evict()
		held = held || r.waiting != nil && session.Outbox.Holds(before)
		missed += session.Outbox.Feed().MissedPaths()
	}
	switch {
	case r.waiting == nil || r.free != nil || r.census != nil:
	case !held && !e.monitor.Holds(before):
		r.free, r.waiting, r.overSince = r.waiting, nil, time.Time{}
	case len(r.waiting)+e.rib.Retired() > r.censusAt && !e.now.Before(r.nextCensus):
		r.beginCensus()
	}
	if missed > maxMissedPaths {
		readers := r.readers()
		costs := make([]int, len(readers))
		for i := range readers {
			costs[i] = readers[i].MissedPaths()
		}
		dropCostliest(readers, costs)
	}
}

// work does one slice of work, and reports whether there is more.
func (r *reclaimer) work() (more bool) {
	e := r.engine
	if r.census != nil {
		for t := e.beginTurn(); r.census != nil && !t.over(); {
			r.askNextReader()
		}
		return true
	}
	n := min(len(r.free), releaseSlice)
	e.rib.Release(r.free[:n])
	r.free = r.free[n:]
	if len(r.free) == 0 {
		r.free = nil
	}
	return r.free != nil
}

func (r *reclaimer) beginCensus() {
	e := r.engine
	r.waiting, r.before = append(r.waiting, e.rib.TakeRetired()...), e.journal.End()
	r.census = &census{readers: r.readers()}
	for _, id := range r.waiting {
		r.census.waiting.Insert(id)
	}
	r.census.needed.Grow(len(r.census.waiting))
}

func (r *reclaimer) askNextReader() {
	e := r.engine
	c := r.census
	if len(c.needs) == len(c.readers) {
		r.endCensus()
		return
	}
	next := c.readers[len(c.needs)]
	needed := c.ask(next)
	if peer, isPeer := next.(peerReader); isPeer && needed.Len() > r.evictAt {
		// A route that it misses from announcement to withdrawal is no longer needed.
		peer.Outbox.EvictBefore(r.before)
		needed = c.ask(next)
	}
	c.needs = append(c.needs, needed.Len())
	work := (len(needed) + c.needs[len(c.needs)-1]) / 16
	c.work += work
	e.rib.AddWork(work)
	c.needed.Union(needed)
}

func (c *census) ask(r journal.Reader) (needed journal.Prefixes) {
	needed.Grow(len(c.waiting))
	r.MarkNeeded(&needed)
	needed = needed[:len(c.waiting)]
	needed.Intersect(needed, c.waiting)
	return needed
}

func (r *reclaimer) endCensus() {
	e := r.engine
	c := r.census
	all := r.waiting
	r.census, r.waiting, r.nextCensus = nil, nil, e.now.Add(time.Duration(c.work)*censusRest)
	for _, id := range all {
		if c.needed.Has(id) {
			r.waiting = append(r.waiting, id)
		} else {
			r.free = append(r.free, id)
		}
	}
	switch {
	case len(r.waiting) <= r.maxRetired:
		r.overSince = time.Time{}
	case len(r.waiting) > 4*r.maxRetired || !r.overSince.IsZero() && e.now.Sub(r.overSince) >= stuckTime:
		dropCostliest(c.readers, c.needs)
	case r.overSince.IsZero():
		r.overSince = e.now
	}
}

// dropCostliest disconnects the readers that cost at least half as much as the worst.
func dropCostliest(readers []journal.Reader, costs []int) {
	worst := slices.Max(costs)
	for i, r := range readers {
		if 2*costs[i] >= worst {
			r.Drop()
		}
	}
}
