package session

import (
	"net"
	"slices"
	"time"
)

// maxPending limits the connections of one peer that have no session. A new connection
// replaces the oldest, so idle connections cannot keep a peer from connecting.
const maxPending = 4

// addConnection adds a new TCP connection to the peer, in state OpenSent.
func (p *peer) addConnection(tcp *net.TCPConn, outgoing bool) *connection {
	p.processClosed()
	p.makeRoom()
	restarting := p.manager.restarting
	preserved := restarting || p.keptRoutes || p.flaps > 0 || p.connectionIn(Established) != nil
	c := newConnection(p, tcp, outgoing, p.settings.offer(restarting, preserved))
	p.conns = append(p.conns, c)
	p.changed()
	return c
}

func (p *peer) makeRoom() {
	pending := slices.DeleteFunc(slices.Clone(p.conns), func(c *connection) bool { return c.state == Established })
	if len(pending) < maxPending {
		return
	}
	// Close the connection in the earliest state. Among equals, close the oldest.
	evicted := slices.MinFunc(pending, func(a, b *connection) int { return int(a.state) - int(b.state) })
	evicted.end(ceaseCause(CeaseRejected))
	_ = evicted.tcp.Close() // at once, so that a flood of connections cannot use up the descriptors
	p.drop(evicted)
}

func (p *peer) drop(c *connection) {
	p.processClosed()
	p.conns = slices.DeleteFunc(p.conns, func(other *connection) bool { return other == c })
	p.changed()
}

// confirm moves c to OpenConfirm, unless it loses a collision (RFC 4271 §6.8).
func (p *peer) confirm(c *connection, s *Session) *closeCause {
	p.processClosed()
	if e := c.cause.Load(); e != nil {
		return e
	}
	if current := p.connectionIn(Established); current != nil && !current.session.Restart.KeepsRoutes() {
		return sendCause(Notification{Code: Cease, Subcode: CeaseCollision}, "a session is established already")
	}
	if other := p.connectionIn(OpenConfirm); other != nil {
		// If the peer opened both connections, it has given up the first one.
		if other.outgoing != c.outgoing && c.outgoing != keepsOutgoing(&c.offer, s) {
			return ceaseCause(CeaseCollision)
		}
		other.end(ceaseCause(CeaseCollision))
	}
	c.state, c.session = OpenConfirm, s
	p.changed()
	return nil
}

// keepsOutgoing reports whether a collision is won by the connection that we opened.
func keepsOutgoing(ours *open, theirs *Session) bool {
	if order := ours.routerID.Compare(theirs.RouterID); order != 0 {
		return order > 0
	}
	return ours.asn > theirs.ASN // RFC 6286 §2.3
}

// establish moves c to Established. If a session exists already, the peer has restarted
// (RFC 4724 §4.2). We conclude that only after the new connection's KEEPALIVE, so that
// neither a port scan nor the loser of a collision can end a good session.
func (p *peer) establish(c *connection) *closeCause {
	p.processClosed()
	if e := c.cause.Load(); e != nil {
		return e
	}
	if old := p.connectionIn(Established); old != nil {
		old.end(&closeCause{kind: LocalClose, event: eventTCPConfirmed, detail: "the peer restarted and connected anew"})
		p.processClosed()
	}
	if p.keptDown() {
		return ceaseCause(CeaseRejected)
	}
	if p.cancelDial != nil {
		p.cancelDial()
	}
	p.since, p.lastOpen = time.Now(), c.session.ReceivedOpen
	c.state, c.wasEstablished, c.session.Established = Established, true, p.since
	c.setKernelSendHold()
	c.limitSendQueue()
	p.changed()
	return nil
}
