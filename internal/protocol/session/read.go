package session

import "time"

const (
	// smallReadSize is the size of the only buffer that a quiet session holds.
	smallReadSize = 2 << 10

	// socketGrace is a short extra time for a socket whose timer has expired. It lets us
	// read input that is already waiting, for example after this process was paused.
	socketGrace = 50 * time.Millisecond
)

// A readState holds what has been read from a connection and not yet used. Only the
// connection's own goroutine uses it.
type readState struct {
	buffer    []byte
	unread    []byte // a part of buffer
	readLimit int    // the longest message that we accept

	holdTime  time.Duration
	lastHeard time.Time // when the hold timer last started
}

// startHoldTimer restarts the hold timer with a new hold time. Zero stops it.
func (c *connection) startHoldTimer(holdTime time.Duration) {
	c.holdTime, c.lastHeard = holdTime, time.Now()
	var deadline time.Time
	if holdTime > 0 {
		deadline = c.lastHeard.Add(holdTime)
	}
	_ = c.tcp.SetReadDeadline(deadline)
}

// expect returns the next message of a handshake, which must be of that kind.
// The message is valid until the next read.
func (c *connection) expect(kind uint8, state State, holdTime time.Duration) ([]byte, *closeCause) {
	c.startHoldTimer(holdTime)
	length, e := c.readMessage()
	if e != nil {
		return nil, e
	}
	message := c.unread[:length]
	c.unread = c.unread[length:]
	c.peer.received[message[typeOffset]].Add(1)
	switch message[typeOffset] {
	case kind:
		return message, nil
	case typeNotification:
		return nil, receivedCause(message)
	}
	return nil, unexpectedMessage(state, message[typeOffset])
}

// readMessage reads until c.unread starts with a whole message, and returns its length.
//
// The read deadline serves as the hold timer. To save work, a received message updates
// only c.lastHeard. The deadline is moved when it passes, at most once per hold time.
func (c *connection) readMessage() (int, *closeCause) {
	overdue := false
	for {
		if e := c.cause.Load(); e != nil {
			return 0, e
		}
		length, e := checkHeader(c.unread, c.readLimit)
		if e != nil || length <= len(c.unread) {
			return length, e
		}
		c.setUnread(c.unread, length)
		n, err := c.tcp.Read(c.buffer[len(c.unread):])
		c.unread = c.buffer[:len(c.unread)+n]
		if err == nil {
			continue
		}
		if !isTimeout(err) {
			return 0, c.lostCause(err)
		}
		left := c.holdTime - time.Since(c.lastHeard)
		if overdue {
			return 0, sendCause(Notification{Code: codeHoldTimer}, "nothing heard for "+c.holdTime.String())
		}
		overdue = left <= 0
		_ = c.tcp.SetReadDeadline(time.Now().Add(max(left, socketGrace)))
	}
}

// setUnread makes data the unread input, at the start of a buffer that has room for size
// bytes. The buffer grows for a long message, and shrinks when it is next empty.
func (b *readState) setUnread(data []byte, size int) {
	switch {
	case len(b.buffer) < size:
		b.buffer = make([]byte, max(size, min(2*len(b.buffer), maxExtended), smallReadSize))
	case len(data) == 0 && len(b.buffer) > maxMessage:
		b.buffer = make([]byte, smallReadSize)
	}
	if len(data) == 0 || &data[0] != &b.buffer[0] {
		copy(b.buffer, data)
	}
	b.unread = b.buffer[:len(data)]
}
