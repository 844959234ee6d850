// Package journal turns the changes of all five views into UPDATE messages, once for all
// their readers. Peers read it through an [Outbox], and others through a [Queue]. A reader
// that is new or too slow has a [Feed], and catches up from the tables.
//
// It has no sockets, goroutines, clock or logger. One goroutine uses a Journal; only a
// Queue, an Outbox's reading side and a finished Batch are for others.
package journal

import (
	"github.com/ribglass/ribglass/internal/core/bitset"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// defaultBudget is how far a reader may fall behind, in bytes of batches, before it
// loses the oldest and has to catch up from the tables.
const defaultBudget = 64 << 20

// A Journal is the batches that some reader has yet to take. It has no list of its own:
// the queues hold the batches, and one is garbage once no queue has it.
type Journal struct {
	// OutPreWatched says whether anyone reads adj-out-pre.
	OutPreWatched bool

	composer composer
	catchUp  catchUp
	pages    pages
	packs    uint64
	wake     func()

	newest, end Position
	resynced    Position // the end of the latest resync
	expired     Position // nothing before it is kept, whatever the budget
	budget      Position

	peers    sessionSets
	outboxes []*Outbox // by slot
	behind   Peers     // outboxes that may have more to be given
	feeds    []*Feed
}

// New returns the journal of a table. wake is called, from any goroutine, when a reader has
// made room for more of what it lacks.
func New(r *rib.Table, wake func()) *Journal {
	j := &Journal{wake: wake, budget: defaultBudget}
	j.composer = composer{rib: r, peers: &j.peers}
	j.catchUp = catchUp{rib: r, composer: &j.composer, replayed: map[rib.PrefixID]struct{}{}}
	return j
}

// SetOutViews says where Adj-RIB-Out is, and how wide its sets of peers are now. It is called
// between batches.
func (j *Journal) SetOutViews(out OutViews, highest Slot) {
	width := bitset.Words(highest)
	j.catchUp.out, j.pages.all = out, nil
	j.peers.live.Grow(width)
	j.peers.twoOctet.Grow(width)
	j.behind.Grow(width)
	j.outboxes = append(j.outboxes, make([]*Outbox, 64*width-len(j.outboxes))...)
}

// AnyLive reports whether any of some peers is being sent routes.
func (j *Journal) AnyLive(peers Peers) bool {
	for i, word := range peers {
		if word&j.peers.live[i] != 0 {
			return true
		}
	}
	return false
}

// SetBudget changes how many bytes of batches a reader may fall behind by.
func (j *Journal) SetBudget(bytes int) { j.budget = Position(bytes) }

// End is the position of the next batch.
func (j *Journal) End() Position { return j.end }

// Resynced is the position after the latest resync. Such a batch may name prefixes that were
// withdrawn long before, and may be missed in turn.
func (j *Journal) Resynced() Position { return j.resynced }

// Horizon is the position before which batches are evicted. The newest does not count
// against the budget, or one larger than that could never be read.
func (j *Journal) Horizon() Position { return max(j.expired, j.newest-min(j.newest, j.budget)) }

// Expire moves the horizon up to a position.
func (j *Journal) Expire(before Position) { j.expired = max(j.expired, before) }

// Publish ends a batch of changes made at the given microsecond, and queues it for
// the peers. It returns the batch for the other readers, or nil.
func (j *Journal) Publish(time int64) *Batch {
	b := j.endBatch(time)
	j.deliver(b)
	return b
}

func (j *Journal) endBatch(time int64) *Batch {
	j.packs++
	b := j.composer.compose(time, j.end)
	if b != nil {
		j.newest, j.end = b.Position, b.Position+Position(b.Size())
	}
	return b
}

func (j *Journal) deliver(b *Batch) {
	if b == nil {
		return
	}
	for slot := range b.audience.All() {
		o := j.outboxes[slot]
		o.queue.Push(outboxItem{batch: b}, b.Position, b.Size())
		o.Evict()
	}
}

// Dump arranges for a feed to be sent all that its view holds for some families.
func (j *Journal) Dump(f *Feed, families route.Families) {
	f.next, f.end = 0, j.catchUp.rib.End()
	if f.end > 0 && (f.View >= route.LocRIB || j.catchUp.rib.HasRoutesFrom(f.Peer)) {
		f.dumping |= families & f.Families
		j.noteDump(f)
	}
}

// CatchUp composes one slice of what some feeds lack, from the tables as they stand,
// for those readers alone. It is called between batches; no two of the feeds may
// have the same view and peer. The result may be nil.
func (j *Journal) CatchUp(feeds []*Feed) *Batch {
	if len(feeds) == 0 {
		return nil
	}
	resynced := j.catchUp.composeSlice(feeds, j.end)
	b := j.endBatch(j.catchUp.rib.Now().Micros())
	kind := Dump
	if resynced {
		j.resynced, kind = j.end, Resync
	}
	if b != nil {
		b.Kind = kind
	}
	return b
}

// Serve gives one slice of work to the peers that lack routes and have room for them,
// and reports whether there may be more.
func (j *Journal) Serve() (more bool) {
	j.feeds = j.feeds[:0]
	for slot := range j.behind.All() {
		o := j.outboxes[slot]
		if !o.queue.Short() {
			continue
		}
		more = true
		o.beginRefresh()
		if o.feed.Behind() {
			j.feeds = append(j.feeds, &o.feed)
		} else {
			o.finishCatchUp()
		}
	}
	j.deliver(j.CatchUp(j.servePages(j.feeds, j.deliverPages)))
	clear(j.feeds)
	return more
}

// PeersCatchingUp reports whether some peer is still reading recent batches. Peers that are
// far behind do not count. If it returns true, wake is called when that peer has finished.
func (j *Journal) PeersCatchingUp() bool {
	for slot := range j.peers.live.All() {
		if j.outboxes[slot].queue.catchingUp() {
			return true
		}
	}
	return false
}

// Open makes the outbox of a session. It gets nothing until Start.
func (j *Journal) Open(slot Slot, families, addPath route.Families, twoOctetAS bool) *Outbox {
	o := &Outbox{
		journal: j,
		queue:   NewPageQueue[outboxItem](j, maxOutboxItems),
		feed:    Feed{View: route.AdjOutPost, Peer: slot, Families: families, AddPath: addPath, ownPeer: true},
	}
	j.outboxes[slot] = o
	if twoOctetAS {
		j.peers.twoOctet.Add(slot)
	}
	return o
}
