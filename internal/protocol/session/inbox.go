package session

import "time"

const (
	// inboxSize is all the buffer that a quiet session holds.
	inboxSize = 2 << 10

	// lastChance is the time given to input that is already in the socket when
	// the hold timer runs out, as it is after this process has been paused.
	lastChance = 50 * time.Millisecond
)

// An inbox holds what has been read from a link and not yet used. It belongs to
// the link's own goroutine.
type inbox struct {
	buffer    []byte
	unread    []byte // a part of buffer
	readLimit int    // the longest message that we take

	holdTime time.Duration
	heard    time.Time // when the hold timer last started
}

// startHoldTimer gives the hold timer a new time; zero stops it.
func (l *link) startHoldTimer(holdTime time.Duration) {
	l.holdTime, l.heard = holdTime, time.Now()
	var deadline time.Time
	if holdTime > 0 {
		deadline = l.heard.Add(holdTime)
	}
	_ = l.tcp.SetReadDeadline(deadline)
}

// expect returns the next message of a handshake, which must be of that kind.
// The message is valid until the next read.
func (l *link) expect(kind uint8, state State, holdTime time.Duration) ([]byte, *ending) {
	l.startHoldTimer(holdTime)
	length, e := l.await()
	if e != nil {
		return nil, e
	}
	message := l.unread[:length]
	l.unread = l.unread[length:]
	l.peer.received[message[typeOffset]].Add(1)
	switch message[typeOffset] {
	case kind:
		return message, nil
	case typeNotification:
		return nil, received(message)
	}
	return nil, unexpected(state, message[typeOffset])
}

// await reads until l.unread starts with a whole message, and returns its length.
//
// The read deadline is the hold timer, but hearing from the peer only moves
// l.heard. The deadline catches up when it passes: once a hold time, at most.
func (l *link) await() (int, *ending) {
	overdue := false
	for {
		if e := l.ending.Load(); e != nil {
			return 0, e
		}
		length, e := checkHeader(l.unread, l.readLimit)
		if e != nil || length <= len(l.unread) {
			return length, e
		}
		l.keep(l.unread, length)
		n, err := l.tcp.Read(l.buffer[len(l.unread):])
		l.unread = l.buffer[:len(l.unread)+n]
		if err == nil {
			continue
		}
		if !isTimeout(err) {
			return 0, l.lost(err)
		}
		left := l.holdTime - time.Since(l.heard)
		if overdue {
			return 0, sending(Notification{Code: codeHoldTimer}, "nothing heard for "+l.holdTime.String())
		}
		overdue = left <= 0
		_ = l.tcp.SetReadDeadline(time.Now().Add(max(left, lastChance)))
	}
}

// keep makes data the unread input, at the start of a buffer that has room for
// size bytes. The buffer grows for a long message, and shrinks when next empty.
func (b *inbox) keep(data []byte, size int) {
	switch {
	case len(b.buffer) < size:
		b.buffer = make([]byte, max(size, min(2*len(b.buffer), maxExtended), inboxSize))
	case len(data) == 0 && len(b.buffer) > maxMessage:
		b.buffer = make([]byte, inboxSize)
	}
	if len(data) == 0 || &data[0] != &b.buffer[0] {
		copy(b.buffer, data)
	}
	b.unread = b.buffer[:len(data)]
}
