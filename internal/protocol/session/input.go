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

// The bounds on unreleased inputs. A reader at a bound stops reading, which
// TCP passes on to the peer. Only large reads count against the shared bound,
// so a lone update never waits behind a thousand tables.
const (
	maxInputsPerSession = 4
	maxBulkInputs       = 16 // among all sessions
)

// Inputs keep their arenas, so the large ones have a pool of their own.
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

// Detach takes the input out of the bound that all sessions share, so that holding it for
// long stalls only its own session.
func (in *Input) Detach() {
	if in.shared {
		in.shared = false
		<-in.from.link.peer.manager.bulkSlots
	}
}

// newInput waits for room under the bounds. It returns nil if the session ends.
func (s *Session) newInput(bulk bool) *Input {
	if !s.link.acquire(s.inputSlots) {
		return nil
	}
	pool := &smallInputs
	if bulk {
		if !s.link.acquire(s.link.peer.manager.bulkSlots) {
			<-s.inputSlots
			return nil
		}
		pool = &bulkInputs
	}
	in, _ := pool.Get().(*Input)
	in.from, in.bulk, in.shared = s, bulk, bulk
	return in
}
