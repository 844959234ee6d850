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
	// A blocked write looks at the send hold timer at least this often.
	maxSendHoldCheck = 10 * time.Second
	// What a slow peer has yet to be sent is better kept in the journal, once for all
	// peers, than in its socket: a thousand full sockets exhaust the kernel's TCP memory.
	allUnsent, leastUnsent = 256 << 20, 64 << 10
)

var errDown = errors.New("the BGP session is down")

// An outbox keeps the messages of a link's several writers apart.
type outbox struct {
	created  time.Time
	lastSent atomic.Int64 // since created: when we last restarted the peer's hold timer

	writing sync.Mutex
	broken  bool   // a write has failed
	torn    []byte // the message that it stopped in
	tornAt  int

	// A write uses up its list of pieces, so it gets a copy.
	vector, unsent net.Buffers
}

// write sends whole messages. It mirrors them as those of s, unless s is nil.
func (l *link) write(messages []byte, s *Session) error {
	return l.writeCounted([][]byte{messages}, 0, s)
}

// writeCounted is write for pieces of whole messages that, unless updates is 0, are
// that many UPDATEs.
func (l *link) writeCounted(pieces [][]byte, updates int, s *Session) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	if l.broken || l.ending.Load() != nil {
		return errDown
	}
	written, err := l.push(pieces)
	if err == nil && updates > 0 && !l.peer.mirrorOut.Load() {
		l.count(&tally{typeUpdate: uint64(updates)})
		return nil
	}
	for _, piece := range pieces {
		sent := min(written, len(piece))
		written -= sent
		if whole := l.account(piece[:sent], s); err != nil && whole < sent {
			rest := piece[whole:]
			l.torn, l.tornAt = slices.Clone(rest[:messageLength(rest)]), sent-whole
		}
	}
	if err == nil {
		return nil
	}
	l.broken = true
	return errDown
}

// push hands pieces to the kernel, in one call if the socket has room. The write
// deadline only has a blocked writer look at the send hold timer (RFC 9687), so
// it is moved when it passes and not for each write.
func (l *link) push(pieces [][]byte) (written int, err error) {
	l.vector = append(l.vector[:0], pieces...)
	l.unsent = l.vector
	defer clear(l.vector)
	var stuckSince time.Time
	for {
		n, err := l.unsent.WriteTo(l.tcp)
		written += int(n)
		if err == nil || l.ending.Load() != nil {
			return written, err
		}
		if !isTimeout(err) {
			if e := l.lost(err); e.sends() {
				l.end(e)
			}
			// Otherwise the reader gives the reason: a NOTIFICATION may lie unread before
			// the reset, and it decides whether the peer's routes are kept.
			_ = l.tcp.CloseRead()
			return written, err
		}
		if n > 0 || stuckSince.IsZero() {
			stuckSince = time.Now()
		}
		if limit := l.sendHoldTime(); limit > 0 && time.Since(stuckSince) >= limit {
			l.end(stalled(limit))
		} else {
			l.armWrite()
		}
		if l.ending.Load() != nil {
			return written, err
		}
	}
}

func (l *link) sendHoldTime() time.Duration {
	if l.session != nil && l.session.HoldTime == 0 {
		return 0 // RFC 9687 §4.3
	}
	return time.Duration(l.peer.sendHoldTime.Load())
}

// watchSendQueue has the kernel run the send hold timer too. Without that, a
// peer that stops reading goes unnoticed until the socket's buffer is full.
func (l *link) watchSendQueue() {
	if socket, err := l.tcp.SyscallConn(); err == nil {
		limitQueueTime(socket, l.sendHoldTime())
	}
}

// rationSendQueue gives the socket its share of allUnsent. The manager's lock is held.
func (l *link) rationSendQueue() {
	if socket, err := l.tcp.SyscallConn(); err == nil {
		limitUnsent(socket, max(allUnsent/max(len(l.peer.manager.peers), 1), leastUnsent))
	}
}

// lost returns the ending for an error from the socket.
func (l *link) lost(err error) *ending {
	if limit := l.sendHoldTime(); limit > 0 && l.wasEstablished && errors.Is(err, syscall.ETIMEDOUT) {
		return stalled(limit)
	}
	return lost(err)
}

func (l *link) armWrite() {
	check := maxSendHoldCheck
	if limit := l.sendHoldTime(); limit > 0 {
		check = min(check, limit/8)
	}
	_ = l.tcp.SetWriteDeadline(time.Now().Add(check))
}

// account counts and mirrors the whole messages in data, and returns their size.
func (l *link) account(data []byte, s *Session) (whole int) {
	mirror := s != nil && l.peer.mirrorOut.Load()
	var sent tally
	for rest := data; len(rest) >= headerSize; rest = data[whole:] {
		length, kind := messageLength(rest), rest[typeOffset]
		if length > len(rest) || length < headerSize {
			break
		}
		if kind < numTypes {
			sent[kind]++
		}
		if mirror {
			l.peer.manager.handler.Mirror(s, true, rest[:length], false)
		}
		whole += length
	}
	l.count(&sent)
	return whole
}

func (l *link) count(sent *tally) {
	l.peer.sent.add(sent)
	if sent[typeUpdate]+sent[typeKeepalive] > 0 {
		l.lastSent.Store(int64(time.Since(l.created)))
	}
}

// keepAlive sends a KEEPALIVE whenever nothing else has gone out for a third of
// the hold time, until the link ends.
func (l *link) keepAlive() {
	if l.session.HoldTime == 0 {
		// Otherwise a peer that vanished would keep its session for ever.
		_ = l.tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true})
		<-l.done
		return
	}
	interval := max(jitter(l.session.HoldTime/3), minKeepaliveInterval)
	timer := time.NewTimer(interval)
	defer timer.Stop()
	for {
		select {
		case <-l.done:
			return
		case <-timer.C:
		}
		wait := interval - (time.Since(l.created) - time.Duration(l.lastSent.Load()))
		if wait <= 0 {
			_ = l.write(keepalive, l.handled.Load()) // a failure ends the link
			wait = interval
		}
		timer.Reset(wait)
		l.peer.faults.flushIfQuiet(l.peer.log, faultsSuppressed, time.Now())
	}
}

// writeLast closes our side of an ended link, and reports whether the
// notification, if there is one, got out. A message that the ending cut short is
// completed first; if that takes longer than closeGrace, the peer gets a reset.
func (l *link) writeLast(notification []byte) bool {
	<-l.done
	l.writing.Lock() // no writer is left after this
	defer l.writing.Unlock()
	if notification == nil {
		_ = l.tcp.CloseWrite()
		return false
	}
	closeBy := time.Now().Add(closeGrace)
	deadline := closeBy
	if notification[headerSize] == codeSendHold {
		deadline = time.Now().Add(lastChance) // RFC 9687 §4.3: it must not delay the close
	}
	_ = l.tcp.SetWriteDeadline(deadline)
	last := slices.Concat(l.torn, notification)
	n, err := l.tcp.Write(last[l.tornAt:])
	l.account(last[:l.tornAt+n], l.handled.Load())
	if err != nil {
		_ = l.tcp.SetLinger(0)
		_ = l.tcp.Close()
		return false
	}
	_ = l.tcp.CloseWrite()
	l.closeBy = closeBy
	return true
}
