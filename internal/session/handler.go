package session

import (
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/route"
)

// A Handler is told what happens on every session. Up, Receive and Down come
// in order for one peer address. They may block: that slows the one peer, and
// neither expires its hold timer nor stops our keepalives.
type Handler interface {
	Up(s *Session)
	// Receive owns the input until it calls Release.
	Receive(s *Session, in *Input)
	// Down comes once for each Up, after the last Receive and Mirror and
	// before the next Up of that address.
	Down(s *Session, why Reason)
	// Mirror gets one verbatim message, valid during the call, while
	// [Manager.SetMirroring] asks for it. Errored marks a received message that
	// was treated as a withdrawal or that ended the session. A sent message is
	// mirrored once the kernel has it, inside the call that wrote it, so
	// blocking here holds up all of the session's output.
	Mirror(s *Session, sent bool, message []byte, errored bool)
}

// An Input holds the messages of one read from a session's socket.
type Input struct {
	route.Batch
	Time    time.Time // of the read
	Refresh *Refresh  // follows the batch's updates; usually nil

	refresh Refresh
	from    *Session // nil once released
	bulk    bool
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
	in.Reset()
	in.from, in.Refresh = nil, nil
	if in.bulk {
		bulkInputs.Put(in)
		<-s.link.peer.manager.bulkSlots
	} else {
		smallInputs.Put(in)
	}
	<-s.inputSlots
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
	in.from, in.bulk = s, bulk
	return in
}

// A Reason says why a session ended.
type Reason struct {
	Kind         ReasonKind
	Notification []byte // the whole message, if one was sent or received
	Event        uint16 // for LocalClose, the event of RFC 4271 §8.1
	Graceful     bool   // RFC 4724 or RFC 8538 lets us keep the peer's routes
	Text         string // one printable line
}

// ReasonKind is a Peer Down reason. Its values are those of RFC 7854 §4.9.
type ReasonKind uint8

// The kinds of reason.
const (
	SentNotification ReasonKind = iota + 1
	LocalClose
	ReceivedNotification
	RemoteClose
	Deconfigured
)

// The events of RFC 4271 §8.1 and RFC 9687 §4.2 that can end a session.
const (
	eventManualStop      = 2
	eventAutomaticStop   = 8
	eventHoldTimer       = 10
	eventTCPConfirmed    = 17
	eventHeaderError     = 21
	eventOpenError       = 22
	eventUpdateError     = 28
	eventSendHoldExpires = 29
)
