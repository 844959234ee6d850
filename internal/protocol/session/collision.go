package session

import (
	"net"
	"slices"
	"time"
)

// maxPending bounds one peer's connections that carry no session. The oldest
// makes way for a new one, so idle connections cannot lock a peer out.
const maxPending = 4

// adopt makes a new TCP connection one of the peer's, in OpenSent.
func (p *peer) adopt(tcp *net.TCPConn, outgoing bool) *link {
	p.retireEnded()
	p.makeRoom()
	restarting := p.manager.restarting
	preserved := restarting || p.keptRoutes || p.flaps > 0 || p.linkIn(Established) != nil
	l := newLink(p, tcp, outgoing, p.settings.offer(restarting, preserved))
	p.links = append(p.links, l)
	p.changed()
	return l
}

func (p *peer) makeRoom() {
	pending := slices.DeleteFunc(slices.Clone(p.links), func(l *link) bool { return l.state == Established })
	if len(pending) < maxPending {
		return
	}
	// Those that have ended or come least far go first; among them, the oldest.
	victim := slices.MinFunc(pending, func(a, b *link) int { return int(a.state) - int(b.state) })
	victim.end(ceasing(CeaseRejected))
	_ = victim.tcp.Close() // at once, so that a flood holds no descriptors
	p.drop(victim)
}

func (p *peer) drop(l *link) {
	p.retireEnded()
	p.links = slices.DeleteFunc(p.links, func(other *link) bool { return other == l })
	p.changed()
}

// confirm moves l to OpenConfirm, unless it loses a collision (RFC 4271 §6.8).
func (p *peer) confirm(l *link, s *Session) *ending {
	p.retireEnded()
	if e := l.ending.Load(); e != nil {
		return e
	}
	if current := p.linkIn(Established); current != nil && !current.session.Restart.KeepsRoutes() {
		return sending(Notification{Code: Cease, Subcode: CeaseCollision}, "a session is established already")
	}
	if rival := p.linkIn(OpenConfirm); rival != nil {
		// Of two that the peer opened, it has evidently given up the first.
		if rival.outgoing != l.outgoing && l.outgoing != outranks(&l.offer, s) {
			return ceasing(CeaseCollision)
		}
		rival.end(ceasing(CeaseCollision))
	}
	l.state, l.session = OpenConfirm, s
	p.changed()
	return nil
}

// outranks reports whether the connection that we opened is the one to keep.
func outranks(ours *open, theirs *Session) bool {
	if order := ours.routerID.Compare(theirs.RouterID); order != 0 {
		return order > 0
	}
	return ours.asn > theirs.ASN // RFC 6286 §2.3
}

// establish moves l to Established. A session that it finds there belongs to a
// peer that has restarted (RFC 4724 §4.2). Waiting for the new connection's
// KEEPALIVE before we believe that keeps a port scan, or the losing half of a
// collision, from ending a good session.
func (p *peer) establish(l *link) *ending {
	p.retireEnded()
	if e := l.ending.Load(); e != nil {
		return e
	}
	if old := p.linkIn(Established); old != nil {
		old.end(&ending{kind: LocalClose, event: eventTCPConfirmed, detail: "the peer restarted and connected anew"})
		p.retireEnded()
	}
	if p.keptDown() {
		return ceasing(CeaseRejected)
	}
	if p.cancelDial != nil {
		p.cancelDial()
	}
	p.since = time.Now()
	l.state, l.wasEstablished, l.session.Established = Established, true, p.since
	l.watchSendQueue()
	l.rationSendQueue()
	p.changed()
	return nil
}
