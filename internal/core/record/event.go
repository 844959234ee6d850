package record

import "net/netip"

// An EventKind is a kind of event.
type EventKind uint8

// The kinds of event.
const (
	Started EventKind = iota
	Stopped
	SessionUp
	SessionDown
	Revision
	Reload // one that made no new revision
	RPKI
	Drain
	ClockStep
)

var eventNames = [...]string{"started", "stopped", "session-up", "session-down", "revision", "reload", "rpki", "drain", "clock"}

func (k EventKind) String() string {
	if int(k) >= len(eventNames) {
		return "unknown"
	}
	return eventNames[k]
}

// An Event is something that happened to the server or to a session.
type Event struct {
	Kind     EventKind
	Peer     netip.Addr
	Revision uint32
	Text     string
}

// Append appends the event's encoding.
func (e *Event) Append(into []byte) []byte {
	return AppendBytes(appendUint(appendAddr(append(into, byte(e.Kind)), e.Peer), e.Revision), e.Text)
}

// Decode is the inverse of Append.
func (e *Event) Decode(data []byte) error {
	d := Decode(data)
	*e = Event{EventKind(d.Byte()), d.addr(), uint32(d.Uint()), string(d.Bytes())}
	return d.Err()
}
