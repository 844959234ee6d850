package session

import (
	"slices"
	"time"

	"github.com/sirupsen/logrus"
)

// openHoldTime is the hold time until the OPENs agree on one (RFC 4271 §8.2.2).
const openHoldTime = 4 * time.Minute

// A machine is the state machine of RFC 4271 §8, with one method for each state. Each
// connection has its own, as §8.2.1.2 requires. The machine for outgoing connections
// starts in Idle and returns there. The machine of an incoming connection runs once, from
// OpenSent.
type machine struct {
	peer  *peer
	dials bool
	conn  *connection // from OpenSent on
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

// idle waits until we may connect to the peer.
func (m *machine) idle() step {
	m.lock()
	defer m.unlock()
	p := m.peer
	for {
		p.processClosed()
		switch {
		case !p.configured || p.manager.closed || p.settings.passive:
			p.hasDialer = false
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

// active waits for the ConnectRetryTimer. It also waits while a connection that the peer
// opened is in OpenConfirm or Established.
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
	m.conn = p.addConnection(tcp, true)
	return m.openSent
}

// openSent sends our OPEN and waits for the peer's.
func (m *machine) openSent() step {
	c := m.conn
	sent := c.offer.encode()
	_ = c.write(sent, nil) // if it fails, the next read reports the error
	message, e := c.expect(typeOpen, OpenSent, openHoldTime)
	if e != nil {
		return m.abortHandshake(e)
	}
	theirs, e := parseOpen(message)
	if e == nil {
		e = c.settings.check(&theirs)
	}
	if e != nil {
		return m.abortHandshake(e)
	}
	s := negotiate(&c.offer, &theirs)
	s.Address, s.Local, s.Remote = m.peer.address, addrPort(c.tcp.LocalAddr()), addrPort(c.tcp.RemoteAddr())
	s.Interface = interfaceTowards(s.Remote.Addr())
	s.SentOpen, s.ReceivedOpen = sent, slices.Clone(message)
	s.conn, s.inputSlots = c, make(chan struct{}, maxInputsPerSession)

	m.lock()
	e = m.peer.confirm(c, s)
	m.unlock()
	if e != nil {
		return m.abortHandshake(e)
	}
	return m.openConfirm
}

// openConfirm accepts the peer's OPEN with a KEEPALIVE, and waits for the peer's KEEPALIVE.
func (m *machine) openConfirm() step {
	c := m.conn
	_ = c.write(keepalive, nil)
	holdTime := c.session.HoldTime
	if holdTime == 0 {
		holdTime = openHoldTime
	}
	_, e := c.expect(typeKeepalive, OpenConfirm, holdTime)
	if e == nil {
		m.lock()
		e = m.peer.establish(c)
		m.unlock()
	}
	if e != nil {
		return m.abortHandshake(e)
	}
	return m.established
}

// established passes the session to the handler, and reads until the session ends.
// Keepalives and the last NOTIFICATION are sent by a second goroutine, which the handler
// cannot block.
func (m *machine) established() step {
	p, c, s := m.peer, m.conn, m.conn.session
	p.log.WithFields(logrus.Fields{"asn": s.ASN, "router-id": s.RouterID.String(), "hold-time": s.HoldTime.String()}).
		Info("BGP session up")
	reason := make(chan Reason, 1)
	go func() {
		c.keepAlive()
		reason <- m.reportClose()
	}()
	if c.acquire(p.handlerSlot) {
		p.manager.handler.Up(s)
		c.handled.Store(s)
		c.end(newReceiver(s).run())
		why := <-reason
		p.faults.flush(p.log, faultsSuppressed)
		p.manager.handler.Down(s, why)
		<-p.handlerSlot
	} else {
		<-reason
	}
	return m.closeConnection()
}

// abortHandshake ends a connection that never reached Established.
func (m *machine) abortHandshake(e *closeCause) step {
	m.conn.end(e)
	m.reportClose()
	return m.closeConnection()
}

// reportClose tells the peer, the status and the log why the connection has ended.
func (m *machine) reportClose() Reason {
	p, c := m.peer, m.conn
	m.lock()
	p.changed()
	m.unlock()

	e := c.cause.Load()
	restart, limit := Restart{}, maxMessage
	if c.wasEstablished {
		restart, limit = c.session.Restart, c.session.MaxMessage
	}
	var last []byte
	if e.sends() {
		last = e.outgoing(restart).encode(limit)
	}
	why := e.reason(restart, limit, c.writeFinal(last))

	m.lock()
	defer m.unlock()
	if message := e.notification.shutdownMessage(); e.kind == ReceivedNotification && message != "" {
		p.shutdownMessage = message
	}
	switch {
	case c.wasEstablished:
		p.lastError = why.Text
		p.log.WithFields(logrus.Fields{"reason": why.Text, "graceful": why.Graceful}).Log(e.level(), "BGP session down")
	case !e.routine() && p.state() != Established:
		p.failed(why.Text)
	}
	return why
}

func (m *machine) closeConnection() step {
	m.conn.linger()
	m.lock()
	m.peer.drop(m.conn)
	m.unlock()
	m.conn = nil
	if m.dials {
		return m.idle
	}
	return nil
}
