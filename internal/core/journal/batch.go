package journal

import (
	"encoding/binary"
	"iter"
	"math/bits"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	inPreView  = route.Views(1) << route.AdjInPre
	inPostView = route.Views(1) << route.AdjInPost
	locView    = route.Views(1) << route.LocRIB
	preView    = route.Views(1) << route.AdjOutPre
	postView   = route.Views(1) << route.AdjOutPost
)

// A Position counts the bytes that have entered the journal.
type Position uint64

// A Batch is changes to the views, as finished UPDATE messages. Every peer and station reads
// the same bytes. It never changes, but a page lasts only while a Queue holds it.
type Batch struct {
	Position Position
	Views    route.Views
	Kind     Kind
	Runs     []Run

	bytes []byte
	refs  []uint32
	// words holds the runs' sets of peers: first the first word of every set, and so on. A
	// peer then finds its own bit of each run in neighbouring words.
	words       []uint64
	sets, width int
	audience    Peers // of adj-out-post; for a page, its readers in either outward view
	// Only a page has a lease. Its runs also name peers that do not read it.
	lease *Lease
}

// A Kind says why a batch was made.
type Kind uint8

// The kinds of batch.
const (
	Live   Kind = iota // changes, as they are made
	Dump               // a part of whole views
	Resync             // the present state of routes whose changes a reader missed
)

// A Run is messages of one family that go to the same readers.
type Run struct {
	// Time is when the change was made, in microseconds since the epoch.
	Time int64

	bytes, refs span
	to, updates uint32

	Peer   Slot // whose Adj-RIB-In it is
	Views  route.Views
	Family route.Family
	Format route.Format
}

type span struct{ start, end uint32 }

// The marks on a prefix id among a batch's refs.
const (
	withdrawn = 1 << 31
	// firstSent says that no peer was sent the route before this announcement.
	firstSent = 1 << 30
)

// A Ref says which route one NLRI of a run is about.
type Ref struct {
	Prefix    rib.PrefixID
	PathID    uint32
	Withdrawn bool
}

// Updates returns a run's messages.
func (b *Batch) Updates(r *Run) []byte { return b.bytes[r.bytes.start:r.bytes.end] }

// countUpdates counts the messages of a run of adj-out-post, which only peers need to know.
func (b *Batch) countUpdates(r *Run) (updates uint32) {
	const lengthAt = 16
	for at := r.bytes.start; r.Views&postView != 0 && at < r.bytes.end; updates++ {
		at += uint32(binary.BigEndian.Uint16(b.bytes[at+lengthAt:]))
	}
	return updates
}

// Refs yields the routes of a run, in the order of their NLRI.
func (b *Batch) Refs(r *Run) iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		for ref := range b.refsOf(r) {
			if !yield(ref) {
				return
			}
		}
	}
}

// refsOf is Refs with each route's firstSent mark.
func (b *Batch) refsOf(r *Run) iter.Seq2[Ref, bool] {
	return func(yield func(Ref, bool) bool) {
		for i := r.refs.start; i < r.refs.end; i++ {
			marked := b.refs[i]
			ref := Ref{Prefix: rib.PrefixID(marked &^ (withdrawn | firstSent)), Withdrawn: marked&withdrawn != 0}
			if r.Format.AddPath {
				i++
				ref.PathID = b.refs[i]
			}
			if !yield(ref, marked&firstSent != 0) {
				return
			}
		}
	}
}

// Targets yields the peers of a run of an Adj-RIB-Out view.
func (b *Batch) Targets(r *Run) iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for i := range b.width {
			word := b.wordOf(r, i)
			if b.lease != nil {
				word &= b.audience[i]
			}
			for ; word != 0; word &= word - 1 {
				if !yield(Slot(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// SentTo reports whether a run is in the adj-out-post of a peer that the batch was given to.
func (b *Batch) SentTo(r *Run, slot Slot) bool {
	return r.Views&postView != 0 && b.wordOf(r, int(slot/64))&(1<<(slot%64)) != 0
}

func (b *Batch) wordOf(r *Run, i int) uint64 { return b.words[i*b.sets+int(r.to)] }

// Audience yields the peers whose adj-out-post the batch changes.
func (b *Batch) Audience() iter.Seq[Slot] { return b.audience.All() }

const batchOverhead = 256

// Size is about the memory that the batch holds.
func (b *Batch) Size() int {
	const runSize = 40
	return batchOverhead + len(b.bytes) + 4*len(b.refs) + 8*len(b.words) + runSize*len(b.Runs)
}
