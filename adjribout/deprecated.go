package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// These names of the journal are kept so that programs which mention them still compile.

// Position counts the bytes that have entered the journal.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Position = journal.Position

// Batch is changes to the views, as finished UPDATE messages.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Batch = journal.Batch

// Run is messages that go to the same readers.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Run = journal.Run

// Ref says which route one NLRI of a run is about.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Ref = journal.Ref

// Feed is what a reader still lacks of one view.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Feed = journal.Feed

// Outbox is what one session has yet to be written.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Outbox = journal.Outbox

// Tap follows a peer's adj-out-post.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Tap = journal.Tap

// Wire is a session, as its outbox needs it.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Wire = journal.Wire

// Queue is one reader's part of the journal.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
type Queue[T any] = journal.Queue[T]

// New returns a table with a journal of its own.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func New(r *rib.Table, wake func()) *Table { return ForJournal(r, journal.New(r, wake)) }

// NewQueue returns a queue on the table's journal.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func NewQueue[T any](t *Table, limit int) *Queue[T] { return journal.NewQueue[T](t.Journal(), limit) }

// Publish ends a batch.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) Publish(time int64) *Batch {
	defer t.EndBatch()
	return t.Journal().Publish(time)
}

// Open makes the outbox of a session.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) Open(slot Slot, families, addPath route.Families, twoOctetAS bool) *Outbox {
	t.reserve(slot)
	return t.Journal().Open(slot, families, addPath, twoOctetAS)
}

// SetBudget changes how many bytes of batches a reader may fall behind by.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) SetBudget(bytes int) { t.Journal().SetBudget(bytes) }

// WatchOffers says whether anyone reads adj-out-pre.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) WatchOffers(watched bool) { t.Journal().OutPreWatched = watched }

// End is the position of the next batch.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) End() Position { return t.Journal().End() }

// Repaid is the position after the latest resync.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) Repaid() Position { return t.Journal().Resynced() }

// Horizon is the position before which batches are evicted.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) Horizon() Position { return t.Journal().Horizon() }

// Expire moves the horizon up to a position.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) Expire(before Position) { t.Journal().Expire(before) }

// Serve gives one slice of work to the peers that lack routes.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) Serve() (more bool) { return t.Journal().Serve() }

// Dump arranges for a feed to be sent its whole view.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) Dump(f *Feed, families route.Families) { t.Journal().Dump(f, families) }

// CatchUp composes one slice of what some feeds lack.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) CatchUp(feeds []*Feed) *Batch { return t.Journal().CatchUp(feeds) }

// Trim gives back working memory.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) Trim() { t.Journal().Trim() }

// ComposeAdjIn records a change to Adj-RIB-In.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) ComposeAdjIn(peer Slot, addPath bool, change rib.InChange, time int64) {
	t.Journal().AdjIn(peer, addPath, change, time)
}

// ComposeLocRIB records a change to Loc-RIB.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (t *Table) ComposeLocRIB(prefix rib.PrefixID, f route.Family, attrs rib.AttrID) {
	t.Journal().LocRIB(prefix, f, attrs)
}
