package session

import (
	"errors"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	minKeepaliveInterval = time.Second // RFC 4271 §4.4
	// A blocked write checks the send hold timer at least this often.
	maxSendHoldCheck = 10 * time.Second
	// These limit the unsent bytes of all sockets together, and give each socket a
	// minimum. Output for a slow peer is better kept in the journal, which all peers
	// share. A thousand full sockets would exhaust the kernel's TCP memory.
	allUnsent, minUnsent = 256 << 20, 64 << 10
)

var errDown = errors.New("the BGP session is down")

// A writeState lets several goroutines write to a connection without mixing their messages.
type writeState struct {
	created  time.Time
	lastSent atomic.Int64 // time since created at which we last sent a KEEPALIVE or UPDATE

	writing     sync.Mutex
	broken      bool   // a write has failed
	partial     []byte // the message that the failed write sent only a part of
	partialSent int

	// Writing consumes a net.Buffers, so the caller's list of pieces is copied to these.
	vector, unsent net.Buffers
	writer         vectorWriter
}

// write sends whole messages. If s is not nil, they are mirrored as messages of s.
func (c *connection) write(messages []byte, s *Session) error {
	return c.writeCounted([][]byte{messages}, 0, s, nil)
}

// writeCounted is like write, for pieces that each hold whole messages. If updates is not
// 0, the pieces hold exactly that many UPDATEs and nothing else.
func (c *connection) writeCounted(pieces [][]byte, updates int, s *Session, caller Waiter) error {
	if !c.writing.TryLock() {
		willWait(caller)
		c.writing.Lock()
	}
	defer c.writing.Unlock()
	if c.broken || c.cause.Load() != nil {
		return errDown
	}
	written, err := c.writeAll(pieces, caller)
	if err == nil && updates > 0 && !c.peer.mirrorOut.Load() {
		c.count(&messageCounts{typeUpdate: uint64(updates)})
		return nil
	}
	for _, piece := range pieces {
		sent := min(written, len(piece))
		written -= sent
		if whole := c.recordSent(piece[:sent], s); err != nil && whole < sent {
			rest := piece[whole:]
			c.partial, c.partialSent = slices.Clone(rest[:messageLength(rest)]), sent-whole
		}
	}
	if err == nil {
		return nil
	}
	c.broken = true
	return errDown
}

func willWait(caller Waiter) {
	if caller != nil {
		caller.WillWait()
	}
}

// writeAll passes the pieces to the kernel, in one call if the socket has room. The write
// deadline serves only to make a blocked writer check the send hold timer (RFC 9687). It
// is therefore moved when it passes, and not for each write.
func (c *connection) writeAll(pieces [][]byte, caller Waiter) (written int, err error) {
	c.vector = append(c.vector[:0], pieces...)
	c.unsent = c.vector
	defer clear(c.vector)
	var stuckSince time.Time
	for {
		n, err := c.writer.write(c.tcp, &c.unsent, caller)
		written += int(n)
		if err == nil || c.cause.Load() != nil {
			return written, err
		}
		if !isTimeout(err) {
			if e := c.lostCause(err); e.sends() {
				c.end(e)
			}
			// Otherwise let the reader find the cause. An unread NOTIFICATION may have
			// arrived before the TCP reset, and it decides whether the peer's routes are
			// kept.
			_ = c.tcp.CloseRead()
			return written, err
		}
		if n > 0 || stuckSince.IsZero() {
			stuckSince = time.Now()
		}
		if limit := c.sendHoldTime(); limit > 0 && time.Since(stuckSince) >= limit {
			c.end(sendHoldCause(limit))
		} else {
			c.renewWriteDeadline()
		}
		if c.cause.Load() != nil {
			return written, err
		}
	}
}

func (c *connection) sendHoldTime() time.Duration {
	if c.session != nil && c.session.HoldTime == 0 {
		return 0 // RFC 9687 §4.3
	}
	return time.Duration(c.peer.sendHoldTime.Load())
}

// setKernelSendHold makes the kernel run the send hold timer too. Without that, we would
// not notice a peer that stops reading until the socket's buffer is full.
func (c *connection) setKernelSendHold() {
	if socket, err := c.tcp.SyscallConn(); err == nil {
		limitQueueTime(socket, c.sendHoldTime())
	}
}

// limitSendQueue gives the socket its share of allUnsent. The caller holds the manager's lock.
func (c *connection) limitSendQueue() {
	if socket, err := c.tcp.SyscallConn(); err == nil {
		limitUnsent(socket, max(allUnsent/max(len(c.peer.manager.peers), 1), minUnsent))
	}
}

// lostCause returns the cause for an error from the socket.
func (c *connection) lostCause(err error) *closeCause {
	if limit := c.sendHoldTime(); limit > 0 && c.wasEstablished && errors.Is(err, syscall.ETIMEDOUT) {
		return sendHoldCause(limit)
	}
	return lostCause(err)
}

func (c *connection) renewWriteDeadline() {
	check := maxSendHoldCheck
	if limit := c.sendHoldTime(); limit > 0 {
		check = min(check, limit/8)
	}
	_ = c.tcp.SetWriteDeadline(time.Now().Add(check))
}

// recordSent counts and mirrors the whole messages in data, and returns their size.
func (c *connection) recordSent(data []byte, s *Session) (whole int) {
	mirror := s != nil && c.peer.mirrorOut.Load()
	var sent messageCounts
	for rest := data; len(rest) >= headerSize; rest = data[whole:] {
		length, kind := messageLength(rest), rest[typeOffset]
		if length > len(rest) || length < headerSize {
			break
		}
		if kind < numTypes {
			sent[kind]++
		}
		if mirror {
			c.peer.manager.handler.Mirror(s, true, rest[:length], false)
		}
		whole += length
	}
	c.count(&sent)
	return whole
}

func (c *connection) count(sent *messageCounts) {
	c.peer.sent.add(sent)
	if sent[typeUpdate]+sent[typeKeepalive] > 0 {
		c.lastSent.Store(int64(time.Since(c.created)))
	}
}

// keepAlive sends a KEEPALIVE whenever nothing else has been sent for a third of the hold
// time, until the connection ends.
func (c *connection) keepAlive() {
	if c.session.HoldTime == 0 {
		// Otherwise a peer that vanished would keep its session for ever.
		_ = c.tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true})
		<-c.done
		return
	}
	interval := max(jitter(c.session.HoldTime/3), minKeepaliveInterval)
	timer := time.NewTimer(interval)
	defer timer.Stop()
	for {
		select {
		case <-c.done:
			return
		case <-timer.C:
		}
		wait := interval - (time.Since(c.created) - time.Duration(c.lastSent.Load()))
		if wait <= 0 {
			_ = c.write(keepalive, c.handled.Load()) // a failure ends the connection
			wait = interval
		}
		timer.Reset(wait)
		c.peer.faults.flushIfQuiet(c.peer.log, faultsSuppressed, time.Now())
	}
}

// writeFinal closes our side of an ended connection, and reports whether the notification,
// if there is one, was sent. A partly sent message is completed first. If that takes
// longer than closeGrace, the peer gets a TCP reset.
func (c *connection) writeFinal(notification []byte) bool {
	<-c.done
	c.writing.Lock() // no writer is left after this
	defer c.writing.Unlock()
	if notification == nil {
		_ = c.tcp.CloseWrite()
		return false
	}
	closeBy := time.Now().Add(closeGrace)
	deadline := closeBy
	if notification[headerSize] == codeSendHold {
		deadline = time.Now().Add(socketGrace) // RFC 9687 §4.3: it must not delay the close
	}
	_ = c.tcp.SetWriteDeadline(deadline)
	last := slices.Concat(c.partial, notification)
	n, err := c.tcp.Write(last[c.partialSent:])
	c.recordSent(last[:c.partialSent+n], c.handled.Load())
	if err != nil {
		_ = c.tcp.SetLinger(0)
		_ = c.tcp.Close()
		return false
	}
	_ = c.tcp.CloseWrite()
	c.closeBy = closeBy
	return true
}
