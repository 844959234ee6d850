package session

import (
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// An Input holds the messages of one read from a session's socket.
type Input struct {
	route.Batch
	Time    time.Time // of the read
	Refresh *Refresh  // follows the batch's updates; usually nil

	refresh Refresh
	from    *Session // nil once released
	bulk    bool
	shared  bool // it counts against maxBulkInputs
}

// These limit the inputs that have not been released. A reader that reaches a limit stops
// reading, and TCP then slows the peer. Only large reads count against the shared limit,
// so a single update never waits behind the tables of a thousand peers.
const (
	maxInputsPerSession = 4
	maxBulkInputs       = 16 // among all sessions
)

// An input keeps its memory when it is reused, so large inputs have their own pool.
var (
	smallInputs = sync.Pool{New: func() any { return new(Input) }}
	bulkInputs  = sync.Pool{New: func() any { return new(Input) }}
)

// Release gives back the input and all that it points to. Any goroutine may
// call it, once. Holding an input for long stalls sessions that send in bulk.
func (in *Input) Release() {
	s := in.from
	if s == nil {
		return
	}
	in.Detach()
	in.Reset()
	in.from, in.Refresh = nil, nil
	if in.bulk {
		bulkInputs.Put(in)
	} else {
		smallInputs.Put(in)
	}
	<-s.inputSlots
}

// Detach removes the input from the limit that all sessions share. Holding it for a long
// time then stalls only its own session.
func (in *Input) Detach() {
	if in.shared {
		in.shared = false
		<-in.from.conn.peer.manager.bulkSlots
	}
}

// newInput waits until the limits allow another input. It returns nil if the session ends.
func (s *Session) newInput(bulk bool) *Input {
	if !s.conn.acquire(s.inputSlots) {
		return nil
	}
	pool := &smallInputs
	if bulk {
		if !s.conn.acquire(s.conn.peer.manager.bulkSlots) {
			<-s.inputSlots
			return nil
		}
		pool = &bulkInputs
	}
	in, _ := pool.Get().(*Input)
	in.from, in.bulk, in.shared = s, bulk, bulk
	return in
}
