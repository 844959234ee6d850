package speaker

import (
	"slices"
)

const (
	// batchWork is the work after which a batch gives no further turn.
	batchWork = 4 * turnWork
	// A peer whose turn made this many bytes of UPDATEs pauses until the other peers have
	// read them, or until the next tick. Other routes then do not wait behind a long queue.
	pauseAfterBytes = 512 << 10
	// An input that takes more turns than this is costly.
	costlyTurns = 16
)

// A scheduler shares the tables among the sessions that have input waiting. Each gets one
// turn in rotation, and one that had nothing waiting goes first.
type scheduler struct {
	queues map[*link]*inputQueue
	// Every queue is on one of these lists.
	arrived, rotation, paused []*inputQueue
	// ordered is the work that follows the inputs which came before it.
	ordered []numberedEvent
	serial  uint64
}

type numberedEvent struct {
	event
	serial uint64
}

// An inputQueue is the input of one session. The session bounds its length.
type inputQueue struct {
	link     *link
	waiting  []numberedEvent
	progress progress // of the first
	turns    int      // likewise
	// A costly queue holds up nothing else: neither ordered work nor other sessions' reading.
	costly bool
}

func (s *scheduler) add(ev event) {
	s.serial++
	if ev.run != nil {
		s.ordered = append(s.ordered, numberedEvent{ev, s.serial})
		return
	}
	q := s.queues[ev.link]
	if q == nil {
		if s.queues == nil {
			s.queues = map[*link]*inputQueue{}
		}
		q = &inputQueue{link: ev.link}
		s.queues[ev.link], s.arrived = q, append(s.arrived, q)
	}
	q.waiting = append(q.waiting, numberedEvent{ev, s.serial})
	if q.costly {
		ev.input.Detach()
	}
}

// busy reports whether a batch would find work.
func (s *scheduler) busy() bool { return len(s.arrived)+len(s.rotation)+len(s.ordered) > 0 }

// resume ends all pauses.
func (s *scheduler) resume() {
	s.rotation = append(s.rotation, s.paused...)
	s.paused = nil
}

// runBatch makes one batch of the input that is waiting: a single UPDATE when idle, and
// more under load. No timer delays a route. poll adds the events that have come since.
func (s *scheduler) runBatch(e *engine, poll func()) {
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
	e.flush()
	for len(s.ordered) > 0 && s.mayRun(s.ordered[0].serial) && e.journal.Work()-start < 2*batchWork {
		run := s.ordered[0].run
		s.ordered[0], s.ordered = numberedEvent{}, s.ordered[1:]
		run(e)
		e.flush()
		e.rib.AddWork(eventWork)
	}
}

func (s *scheduler) mayRun(serial uint64) bool {
	older := func(q *inputQueue) bool { return !q.costly && q.waiting[0].serial < serial }
	return !slices.ContainsFunc(s.arrived, older) && !slices.ContainsFunc(s.rotation, older)
}

func (s *scheduler) giveTurn(e *engine, q *inputQueue) {
	t, sent := e.beginTurn(), e.journal.SentBytes()
	for len(q.waiting) > 0 && !t.over() {
		in := q.waiting[0].input
		if !e.receiveSome(q.link, &in.Batch, in.Refresh, &q.progress, t) {
			break
		}
		in.Release()
		q.waiting[0], q.waiting, q.progress, q.turns = numberedEvent{}, q.waiting[1:], progress{}, 0
	}
	e.decide()
	q.turns++
	switch {
	case len(q.waiting) == 0:
		delete(s.queues, q.link)
	case e.journal.SentBytes()-sent >= pauseAfterBytes:
		q.markCostly()
		s.paused = append(s.paused, q)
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
		q.waiting[i].input.Detach()
	}
}
