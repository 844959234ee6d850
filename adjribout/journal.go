package adjribout

import "github.com/ribglass/ribglass/internal/core/route"

// journalBudget is how far a reader may fall behind, in bytes of batches, before it
// loses the oldest and has to catch up from the tables.
const journalBudget = 64 << 20

// The journal is the batches that some reader has yet to take. It has no list of its
// own: the queues hold them, and a batch is garbage once the last has let go.
type journal struct {
	newest, end Position
	repaid      Position // the end of the latest batch that made up for missed changes
	expired     Position // nothing before it is kept, whatever the budget
	budget      Position
	wake        func()

	outboxes       []*Outbox // by slot
	live, twoOctet peers
	unsettled      peers // outboxes that may have more to be given
	offersWatched  bool

	slices, debtor int
	dump           dump
	feeds          []*Feed
}

func (j *journal) widen(width int) {
	j.live, j.twoOctet, j.unsettled = j.live.widened(width), j.twoOctet.widened(width), j.unsettled.widened(width)
	j.outboxes = append(j.outboxes, make([]*Outbox, 64*width-len(j.outboxes))...)
}

// SetBudget changes how many bytes of batches a reader may fall behind by.
func (t *Table) SetBudget(bytes int) { t.journal.budget = Position(bytes) }

// WatchOffers says whether anyone reads adj-out-pre.
func (t *Table) WatchOffers(watched bool) { t.journal.offersWatched = watched }

// End is the position of the next batch.
func (t *Table) End() Position { return t.journal.end }

// Repaid is the position after the latest batch that made up for missed changes. Such
// a batch may name prefixes that were withdrawn long before, and may be missed in turn.
func (t *Table) Repaid() Position { return t.journal.repaid }

// Horizon is the position before which batches are evicted. The newest does not count
// against the budget, or one larger than that could never be read.
func (t *Table) Horizon() Position {
	return max(t.journal.expired, t.journal.newest-min(t.journal.newest, t.journal.budget))
}

// Expire moves the horizon up to a position.
func (t *Table) Expire(before Position) { t.journal.expired = max(t.journal.expired, before) }

// Publish ends a batch of changes made at the given microsecond, and queues it for
// the peers. It returns the batch for the other readers, or nil.
func (t *Table) Publish(time int64) *Batch {
	b := t.compose(time)
	t.reportFiltered()
	t.forgetPlans()
	t.sets.collect()
	t.deliver(b)
	return b
}

func (t *Table) deliver(b *Batch) {
	if b == nil {
		return
	}
	for slot := range b.audience.all() {
		o := t.journal.outboxes[slot]
		o.queue.Push(parcel{batch: b}, b.Position, b.Size())
		o.Evict()
	}
}

// PeersCatchingUp reports whether some peer is still reading recent batches. Peers that are
// far behind do not count. If it returns true, the table is woken when that peer is through.
func (t *Table) PeersCatchingUp() bool {
	for slot := range t.journal.live.all() {
		if t.journal.outboxes[slot].queue.catchingUp() {
			return true
		}
	}
	return false
}

// Work returns the work done so far by the rib and by export, encoding included.
func (t *Table) Work() int { return t.rib.Work() + t.composer.bytes/bytesPerWork }

// SentBytes estimates all the UPDATEs composed so far for adj-out-post. Each counts once,
// however many peers it goes to.
func (t *Table) SentBytes() int { return t.composer.sentBytes }

// Serve gives one slice of work to the peers that lack routes and have room for them,
// and reports whether there may be more.
func (t *Table) Serve() (more bool) {
	j := &t.journal
	j.feeds = j.feeds[:0]
	for slot := range j.unsettled.all() {
		o := j.outboxes[slot]
		if !o.queue.Short() {
			continue
		}
		more = true
		o.beginRefresh()
		if o.feed.Behind() {
			j.feeds = append(j.feeds, &o.feed)
		} else {
			o.settle()
		}
	}
	t.deliver(t.CatchUp(j.feeds))
	clear(j.feeds)
	return more
}

// Open makes the outbox of a session. It gets nothing until Start.
func (t *Table) Open(slot Slot, families, addPath route.Families, twoOctetAS bool) *Outbox {
	t.reserve(slot)
	o := &Outbox{
		table: t,
		queue: NewQueue[parcel](t, maxParcels),
		feed:  Feed{View: route.AdjOutPost, Peer: slot, Families: families, AddPath: addPath},
	}
	t.journal.outboxes[slot] = o
	if twoOctetAS {
		t.journal.twoOctet.add(slot)
	}
	return o
}
