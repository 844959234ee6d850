package engine

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// batchWork is the work after which a batch gives no further turn.
	batchWork = 4 * turnWork
	// A peer whose turn made this many bytes of UPDATEs pauses until the other peers have
	// read them, or until the next tick. Other routes then do not wait behind a long queue.
	pauseAfterBytes = 512 << 10
	// An input that takes more turns than this is costly.
	costlyTurns = 16
	// orderedWork is counted for a session that comes or goes.
	orderedWork = 512
)

// An Event is a session's input or, with Run, work that must keep its place among inputs.
type Event struct {
	Session *Session
	Batch   *route.Batch
	Refresh *peering.Refresh // follows the batch's updates; usually nil
	Buffer  Buffer
	Run     func(*Engine)
	// Early lets Run go before the inputs that came earlier. It still follows other such work.
	Early bool
}

// A Buffer is the memory of an input.
type Buffer interface {
	// Detach says that it may be held for long.
	Detach()
	// Release gives it back.
	Release()
}

// A Scheduler shares the tables among the sessions that have input waiting. Each gets one
// turn in rotation, and one that had nothing waiting goes first.
type Scheduler struct {
	queues map[*Session]*inputQueue
	// Every queue is on one of these lists.
	arrived, rotation, paused []*inputQueue
	// ordered is the work that follows the inputs which came before it.
	ordered []numberedEvent
	serial  uint64
}

type numberedEvent struct {
	Event
	serial uint64
}

// An inputQueue is the input of one session. The session bounds its length.
type inputQueue struct {
	session  *Session
	waiting  []numberedEvent
	progress progress // of the first
	turns    int      // likewise
	// A costly queue holds up nothing else: neither ordered work nor other sessions' reading.
	costly bool
}

// Add queues an event.
func (s *Scheduler) Add(ev Event) {
	s.serial++
	if ev.Run != nil {
		s.ordered = append(s.ordered, numberedEvent{ev, s.serial})
		return
	}
	q := s.queues[ev.Session]
	if q == nil {
		if s.queues == nil {
			s.queues = map[*Session]*inputQueue{}
		}
		q = &inputQueue{session: ev.Session}
		s.queues[ev.Session], s.arrived = q, append(s.arrived, q)
	}
	q.waiting = append(q.waiting, numberedEvent{ev, s.serial})
	if q.costly {
		ev.Buffer.Detach()
	}
}

// Busy reports whether a batch would find work.
func (s *Scheduler) Busy() bool { return len(s.arrived)+len(s.rotation)+len(s.ordered) > 0 }

// ResumeIfRead ends all pauses if the peers have read what was sent to them.
func (s *Scheduler) ResumeIfRead(e *Engine) {
	if len(s.paused) > 0 && !e.journal.PeersCatchingUp() {
		s.Resume()
	}
}

// Resume ends all pauses.
func (s *Scheduler) Resume() {
	s.rotation = append(s.rotation, s.paused...)
	s.paused = nil
}

// RunBatch makes one batch of the input that is waiting: a single UPDATE when idle, and
// more under load. No timer delays a route. poll adds the events that have come since.
func (s *Scheduler) RunBatch(e *Engine, poll func()) {
	start := e.journal.Work()
	for poll(); e.journal.Work()-start < batchWork; poll() {
		// New arrivals get half of a batch at most, or they could starve the rotation.
		list := &s.arrived
		if len(s.arrived) == 0 || len(s.rotation) > 0 && e.journal.Work()-start >= batchWork/2 {
			list = &s.rotation
		}
		if len(*list) == 0 {
			break
		}
		q := (*list)[0]
		(*list)[0], *list = nil, (*list)[1:]
		s.giveTurn(e, q)
	}
	e.Flush()
	for t := e.beginTurn(); len(s.ordered) > 0 && s.mayRun(&s.ordered[0]) && !t.over(); {
		run := s.ordered[0].Run
		s.ordered[0], s.ordered = numberedEvent{}, s.ordered[1:]
		run(e)
		e.Flush()
		e.rib.AddWork(orderedWork)
	}
}

func (s *Scheduler) mayRun(ev *numberedEvent) bool {
	older := func(q *inputQueue) bool { return !q.costly && q.waiting[0].serial < ev.serial }
	return ev.Early || !slices.ContainsFunc(s.arrived, older) && !slices.ContainsFunc(s.rotation, older)
}

func (s *Scheduler) giveTurn(e *Engine, q *inputQueue) {
	t, sent := e.beginTurn(), e.journal.SentBytes()
	for len(q.waiting) > 0 && !t.over() {
		in := q.waiting[0]
		if !q.session.receiveSome(in.Batch, in.Refresh, &q.progress, t) {
			break
		}
		in.Buffer.Release()
		q.waiting[0], q.waiting, q.progress, q.turns = numberedEvent{}, q.waiting[1:], progress{}, 0
	}
	e.decide()
	q.turns++
	switch {
	case e.journal.SentBytes()-sent >= pauseAfterBytes:
		q.markCostly()
		s.paused = append(s.paused, q)
	case len(q.waiting) == 0:
		delete(s.queues, q.session)
	default:
		if q.turns > costlyTurns {
			q.markCostly()
		}
		s.rotation = append(s.rotation, q)
	}
}

func (q *inputQueue) markCostly() {
	q.costly = true
	for i := range q.waiting {
		q.waiting[i].Buffer.Detach()
	}
}
