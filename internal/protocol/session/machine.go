package session

import (
	"slices"
	"time"

	"github.com/sirupsen/logrus"
)

// openHoldTime is the hold time until the OPENs agree on one (RFC 4271 §8.2.2).
const openHoldTime = 4 * time.Minute

// A machine is the state machine of RFC 4271 §8, with one method a state. Each
// connection has its own, as §8.2.1.2 asks: a peer's dialler starts in Idle and
// comes back there, and that of an incoming connection runs once from OpenSent.
type machine struct {
	peer  *peer
	dials bool
	link  *link // from OpenSent on
}

// A step runs one state and returns the next, or nil when the machine stops.
type step func() step

func (m *machine) run() {
	next := m.openSent
	if m.dials {
		next = m.idle
	}
	for next != nil {
		next = next()
	}
}

func (m *machine) lock()   { m.peer.manager.mu.Lock() }
func (m *machine) unlock() { m.peer.manager.mu.Unlock() }

// idle waits until the peer may be dialled.
func (m *machine) idle() step {
	m.lock()
	defer m.unlock()
	p := m.peer
	for {
		p.retireEnded()
		switch {
		case !p.configured || p.manager.closed || p.settings.passive:
			p.hasDialler = false
			return nil
		case p.disabled || p.heldDown:
			p.sleep(time.Time{})
		case p.keptDown():
			p.sleep(p.idleUntil)
		default:
			return m.active
		}
	}
}

// active waits for the ConnectRetryTimer, or for as long as a connection that
// the peer opened is getting somewhere.
func (m *machine) active() step {
	m.lock()
	defer m.unlock()
	p := m.peer
	switch state := p.state(); {
	case state == Idle || p.settings.passive:
	case state >= OpenConfirm:
		p.sleep(time.Time{})
	case time.Now().Before(p.redialAt):
		p.sleep(p.redialAt)
	default:
		return m.connect
	}
	return m.idle
}

// connect waits for our TCP connection to complete.
func (m *machine) connect() step {
	m.lock()
	defer m.unlock()
	p := m.peer
	if state := p.state(); state == Idle || state >= OpenConfirm {
		return m.idle
	}
	tcp := p.dial()
	if tcp == nil {
		return m.idle
	}
	m.link = p.adopt(tcp, true)
	return m.openSent
}

// openSent sends our OPEN and waits for the peer's.
func (m *machine) openSent() step {
	l := m.link
	sent := l.offer.encode()
	_ = l.write(sent, nil) // the read that follows finds out why it failed
	message, e := l.expect(typeOpen, OpenSent, openHoldTime)
	if e != nil {
		return m.abandon(e)
	}
	theirs, e := parseOpen(message)
	if e == nil {
		e = l.settings.check(&theirs)
	}
	if e != nil {
		return m.abandon(e)
	}
	s := negotiate(&l.offer, &theirs)
	s.Address, s.Local, s.Remote = m.peer.address, addrPort(l.tcp.LocalAddr()), addrPort(l.tcp.RemoteAddr())
	s.Interface = interfaceTowards(s.Remote.Addr())
	s.SentOpen, s.ReceivedOpen = sent, slices.Clone(message)
	s.link, s.inputSlots = l, make(chan struct{}, maxInputsPerSession)

	m.lock()
	e = m.peer.confirm(l, s)
	m.unlock()
	if e != nil {
		return m.abandon(e)
	}
	return m.openConfirm
}

// openConfirm accepts the peer's OPEN with a KEEPALIVE, and waits for its own.
func (m *machine) openConfirm() step {
	l := m.link
	_ = l.write(keepalive, nil)
	holdTime := l.session.HoldTime
	if holdTime == 0 {
		holdTime = openHoldTime
	}
	_, e := l.expect(typeKeepalive, OpenConfirm, holdTime)
	if e == nil {
		m.lock()
		e = m.peer.establish(l)
		m.unlock()
	}
	if e != nil {
		return m.abandon(e)
	}
	return m.established
}

// established hands the session to the handler, and reads until it ends. The
// rest is left to a goroutine that the handler cannot hold up.
func (m *machine) established() step {
	p, l, s := m.peer, m.link, m.link.session
	p.log.WithFields(logrus.Fields{"asn": s.ASN, "router-id": s.RouterID.String(), "hold-time": s.HoldTime.String()}).
		Info("BGP session up")
	reason := make(chan Reason, 1)
	go func() {
		l.keepAlive()
		reason <- m.conclude()
	}()
	if l.acquire(p.turn) {
		p.manager.handler.Up(s)
		l.handled.Store(s)
		l.end(newReceiver(s).run())
		why := <-reason
		p.faults.flush(p.log, faultsSuppressed)
		p.manager.handler.Down(s, why)
		<-p.turn
	} else {
		<-reason
	}
	return m.hangUp()
}

// abandon ends a connection that never carried a session.
func (m *machine) abandon(e *ending) step {
	m.link.end(e)
	m.conclude()
	return m.hangUp()
}

// conclude tells the peer, the status and the log why the link has ended.
func (m *machine) conclude() Reason {
	p, l := m.peer, m.link
	m.lock()
	p.changed()
	m.unlock()

	e := l.ending.Load()
	restart, limit := Restart{}, maxMessage
	if l.wasEstablished {
		restart, limit = l.session.Restart, l.session.MaxMessage
	}
	var last []byte
	if e.sends() {
		last = e.outgoing(restart).encode(limit)
	}
	why := e.reason(restart, limit, l.writeLast(last))

	m.lock()
	defer m.unlock()
	if message := e.notification.shutdownMessage(); e.kind == ReceivedNotification && message != "" {
		p.shutdownMessage = message
	}
	switch {
	case l.wasEstablished:
		p.lastError = why.Text
		p.log.WithFields(logrus.Fields{"reason": why.Text, "graceful": why.Graceful}).Log(e.level(), "BGP session down")
	case !e.routine() && p.state() != Established:
		p.failed(why.Text)
	}
	return why
}

func (m *machine) hangUp() step {
	m.link.linger()
	m.lock()
	m.peer.drop(m.link)
	m.unlock()
	m.link = nil
	if m.dials {
		return m.idle
	}
	return nil
}
