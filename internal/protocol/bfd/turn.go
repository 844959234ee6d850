package bfd

import (
	"slices"
	"time"
)

const (
	// Turns are this far apart. To wake for each packet would cost more than the packets do.
	longestTick      = 10 * time.Millisecond
	ticksPerInterval = 10
	// idleTick is for the time in which no peer is heard.
	idleTick = 50 * time.Millisecond
	// notableStall is the least delay of a turn that is counted and logged.
	notableStall = 100 * time.Millisecond
	// maxBatches bounds what a turn reads from one socket, so that a flood cannot keep it from sending.
	maxBatches = 256
	// requiredTTL shows that no router has forwarded a packet (RFC 5881 §5).
	requiredTTL = 255
)

func (m *Manager) takeTurns() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-timer.C:
		case <-m.wake:
		case <-m.done:
			return
		}
		m.mu.Lock()
		if wait := m.turn(time.Now); wait > 0 {
			timer.Reset(wait)
		}
		m.mu.Unlock()
	}
}

// turn returns the time until the next one, or zero if there is no session.
//
// The process can be stopped at any point, so the order matters: a peer is judged by the time
// from before the sockets were read, and a packet is dated by the time after.
func (m *Manager) turn(clock func() time.Time) time.Duration {
	began := clock()
	if stall := began.Sub(m.lastTurn) - m.tick; stall > m.tick/2 && m.anyHeard {
		m.noteStall(stall)
	}
	m.lastTurn = began
	for _, r := range m.receivers {
		m.drain(r, clock)
	}

	now, finished := clock(), false
	m.anyHeard = false
	for _, p := range m.peers {
		if end := p.expire(began); end != stillRunning {
			m.ended(p, end, began)
		}
		for packet, ok := p.next(now, m.tick); ok; packet, ok = p.next(now, m.tick) {
			m.send(p, &packet)
			if packet.flags&flagFinal == 0 {
				break
			}
		}
		m.anyHeard = m.anyHeard || p.heard()
		finished = finished || p.finished(now)
	}
	if finished && !m.closing {
		m.forgetFinished(now)
	}
	switch {
	case len(m.peers) == 0:
		m.anyHeard = false
		return 0
	case m.anyHeard:
		return m.tick
	}
	return idleTick
}

func (m *Manager) noteStall(span time.Duration) {
	for _, p := range m.peers {
		p.stalled(span)
	}
	if span >= notableStall {
		m.stalls++
		m.longestStall = max(m.longestStall, span)
		signal(m.reportsDue)
	}
}

// drain reads all that waits on a socket.
func (m *Manager) drain(r *receiver, clock func() time.Time) {
	batches, lost := 0, r.newlyLost()
	for full := true; full && batches < maxBatches; batches++ {
		datagrams := r.read(m.inbox)
		now := clock()
		for i := range datagrams {
			if v := m.accept(&datagrams[i], now); v != accepted {
				m.dropped[v]++
			}
		}
		full = len(datagrams) == batchSize
	}
	m.dropped[overflow] += uint64(lost)
	if lost > 0 || batches == maxBatches {
		// Any peer's packets may be among those that we have not seen.
		now := clock()
		for _, p := range m.peers {
			p.silentSince = now
		}
		m.overflowed = true
		signal(m.reportsDue)
	}
}

// accept gives a datagram to its session. One from an unknown source costs a look-up, and is
// not parsed. A known discriminator does not excuse the source, so that no member of an exchange
// can speak for another from its own address.
func (m *Manager) accept(d *datagram, now time.Time) verdict {
	p := m.bySource[d.from]
	if p == nil && d.from.ifindex != 0 {
		p = m.bySource[source{address: d.from.address}]
	}
	if p == nil {
		return unknownSource
	}
	received, v := parse(d.payload)
	switch {
	case d.ttl != requiredTTL:
		v = wrongTTL
	case v == accepted && received.your != 0 && received.your != p.discriminator:
		v = wrongDiscriminator
	}
	if v != accepted {
		if p.state != up {
			p.problem = verdicts[v].problem
		}
		return v
	}
	p.received++
	wasUp := p.state == up
	if !wasUp {
		p.sendFrom(d.to, d.from.ifindex)
	}
	if end := p.receive(&received, now); end != stillRunning {
		m.ended(p, end, now)
	} else if !wasUp && p.state == up {
		m.cameUp(p)
	}
	return accepted
}

func (m *Manager) forgetFinished(now time.Time) {
	m.peers = slices.DeleteFunc(m.peers, func(p *peer) bool {
		if !p.finished(now) {
			return false
		}
		p.closeSender()
		delete(m.byAddress, p.address)
		return true
	})
	m.peersChanged()
}
