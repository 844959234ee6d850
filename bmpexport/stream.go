package bmpexport

import (
	"context"
	"errors"
	"iter"
	"sync/atomic"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

const (
	maxItems = 256 << 10
	// maxControlBytes bounds the messages that cannot be made again from the tables,
	// such as Peer Up and Peer Down, for a station that does not read them.
	maxControlBytes = 32 << 20
	// itemSize is about what a queued message costs beside its bytes.
	itemSize = 128
)

var errTooSlow = errors.New("it has fallen too far behind, and will be sent a fresh dump")

type itemKind uint8

const (
	// These can be evicted, and made up for from the tables.
	batchItem itemKind = iota // every view of a batch but adj-out-post
	sentItem                  // one peer's adj-out-post of a batch
	endItem

	controlItem
	upItem
	downItem
	filterItem
	reportItem
	mirrorItem
	lastItem
)

type item struct {
	batch   *journal.Batch
	watch   *watch
	filter  *policy.Chain // of a filterItem
	message []byte
	time    int64
	kind    itemKind
	view    route.View   // of an endItem
	family  route.Family // of an endItem
}

// Lease has the queue keep a page until the item is written.
func (it item) Lease() *journal.Lease { return it.batch.Lease() }

// A stream is one connection to a station, from Initiation on.
type stream struct {
	exporter *Exporter
	station  *Station
	cancel   context.CancelCauseFunc
	queue    *journal.Queue[item]

	controlBytes, mirrorBytes atomic.Int64

	// The rest is the table goroutine's.
	config     *config.Station
	watches    []*watch // by slot
	locRIB     *watch
	pending    []*watch
	anyUp      bool // a Peer Up has been queued
	endsQueued bool
	phase      float64 // of the latest watch's reports within the interval
}

func (s *stream) push(it item) {
	if it.kind >= controlItem {
		s.budgetOf(it.kind).Add(int64(len(it.message) + itemSize))
	}
	s.queue.Push(it, s.exporter.journal.End(), len(it.message))
}

func (s *stream) budgetOf(kind itemKind) *atomic.Int64 {
	if kind == mirrorItem {
		return &s.mirrorBytes
	}
	return &s.controlBytes
}

func (s *stream) watchOf(p *Peer) *watch {
	if p == nil {
		return s.locRIB
	}
	if w := s.watchAt(p.Slot); w != nil && w.peer == p {
		return w
	}
	return nil
}

func (s *stream) watchAt(slot journal.Slot) *watch {
	if int(slot) < len(s.watches) {
		return s.watches[slot]
	}
	return nil
}

func (s *stream) all() iter.Seq[*watch] {
	return func(yield func(*watch) bool) {
		if s.locRIB != nil && !yield(s.locRIB) {
			return
		}
		for _, w := range s.watches {
			if w != nil && !yield(w) {
				return
			}
		}
	}
}

func (s *stream) publish(b *journal.Batch) {
	if b != nil && b.Views&s.config.Views&^outPostView != 0 {
		s.queue.Push(item{kind: batchItem, batch: b}, b.Position, b.Size())
		if s.config.RepeatPaths {
			s.repeatPaths(b)
		}
	}
	s.evict()
}

// readers yields each view and watch, adj-out-post aside, that a run belongs to.
func readers(b *journal.Batch, run *journal.Run, bySlot []*watch, locRIB *watch) iter.Seq2[route.View, *watch] {
	return func(yield func(route.View, *watch) bool) {
		offer := func(view route.View, w *watch) bool {
			return w == nil || !w.views.Has(view) || !w.families.Has(run.Family) || yield(view, w)
		}
		for view := range (run.Views &^ outPostView).All() {
			switch view {
			case route.LocRIB:
				if !offer(view, locRIB) {
					return
				}
			case route.AdjOutPre:
				for slot := range b.Targets(run) {
					if int(slot) < len(bySlot) && !offer(view, bySlot[slot]) {
						return
					}
				}
			default:
				if int(run.Peer) < len(bySlot) && !offer(view, bySlot[run.Peer]) {
					return
				}
			}
		}
	}
}
