package session

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// bulkThreshold is the size of a read after which we expect more input.
	bulkThreshold = smallReadSize / 2
	bulkReadSize  = 64 << 10 // the longest message fits

	faultsSuppressed = "More faulty BGP messages"
)

var bulkBuffers = sync.Pool{New: func() any { return new([bulkReadSize]byte) }}

// A receiver turns an established session's bytes into Inputs. It waits for input with the
// connection's small buffer. It takes a large buffer from the pool only for a read that
// cannot block.
type receiver struct {
	session *Session
	conn    *connection
	handler Handler
	scanner route.Scanner

	input    *Input // being filled, or nil
	bulk     bool
	readAt   time.Time
	endOfRIB route.Families // the markers still expected from a peer with graceful restart

	// The arguments of readNow, which is bound once so that no read allocates.
	socket   syscall.RawConn
	readNow  func(fd uintptr)
	readInto []byte
	readSize int
}

func newReceiver(s *Session) *receiver {
	c := s.conn
	r := &receiver{session: s, conn: c, handler: c.peer.manager.handler, scanner: route.Scanner{
		KeepZeroAS:      true,
		AddPath:         s.AddPathIn,
		TwoOctetAS:      s.TwoOctetAS,
		Internal:        !c.settings.external,
		OtherMemberAS:   c.settings.otherMember,
		Families:        s.Families,
		ExtendedNextHop: c.settings.extendedNextHop, // RFC 8950 §4: our offer is what counts
	}}
	if s.Restart.Enabled {
		r.endOfRIB = s.Families
	}
	r.socket, _ = c.tcp.SyscallConn() // it fails only on a nil connection
	r.readNow = func(fd uintptr) {
		// Go's sockets are non-blocking, so this returns only data that is waiting. After
		// an error the socket stays closed, and the next ordinary read reports that.
		n, _ := syscall.Read(int(fd), r.readInto)
		r.readSize = max(n, 0)
	}
	return r
}

// run reads until the session must end, and returns the cause.
func (r *receiver) run() *closeCause {
	c := r.conn
	c.startHoldTimer(r.session.HoldTime)
	for {
		_, e := c.readMessage()
		if e != nil {
			r.mirrorBadHeader(e)
			return e
		}
		r.bulk = len(c.unread) >= bulkThreshold
		if r.bulk {
			e = r.readBulk()
		} else {
			c.unread, e = r.consume(c.unread)
		}
		if e != nil {
			c.end(e) // notify the peer now, without waiting for the handler
		}
		r.deliver()
		if e != nil {
			return e
		}
		// Restart the hold timer only now, so that waiting for the handler does not count
		// against the peer.
		c.lastHeard = time.Now()
	}
}

// readBulk consumes the unread input and whatever else the socket holds.
func (r *receiver) readBulk() *closeCause {
	c := r.conn
	if e := r.needInput(); e != nil {
		return e
	}
	buffer, _ := bulkBuffers.Get().(*[bulkReadSize]byte)
	defer bulkBuffers.Put(buffer)
	size := copy(buffer[:], c.unread)
	r.readInto, r.readSize = buffer[size:], 0
	_ = r.socket.Control(r.readNow) // it fails only once the connection has ended
	r.readInto = nil
	rest, e := r.consume(buffer[:size+r.readSize])
	if e == nil {
		c.setUnread(rest, len(rest))
	}
	return e
}

// consume handles each whole message in data, and returns what is left.
func (r *receiver) consume(data []byte) (rest []byte, e *closeCause) {
	p := r.conn.peer
	var count messageCounts
	r.readAt = time.Now()
	for e == nil {
		length, bad := checkHeader(data, r.conn.readLimit)
		if bad != nil || length > len(data) {
			break // readMessage reports a bad header, after the earlier messages are delivered
		}
		message := data[:length]
		data = data[length:]
		count[message[typeOffset]]++
		var withdrawn bool
		withdrawn, e = r.handle(message)
		if p.mirrorIn.Load() {
			r.handler.Mirror(r.session, false, message, withdrawn || e != nil && e.isMessageError())
		}
		if r.input != nil && r.input.Refresh != nil {
			r.deliver()
		}
	}
	p.received.add(&count)
	return data, e
}

func (r *receiver) handle(message []byte) (withdrawn bool, e *closeCause) {
	switch kind := message[typeOffset]; kind {
	case typeUpdate:
		return r.update(message)
	case typeRefresh:
		return false, r.refresh(message)
	case typeKeepalive:
		return false, nil
	case typeNotification:
		return false, receivedCause(message)
	default:
		return false, unexpectedMessage(Established, kind)
	}
}

// update scans one UPDATE, and reports whether it was treated as a withdrawal.
func (r *receiver) update(message []byte) (withdrawn bool, e *closeCause) {
	if e := r.needInput(); e != nil {
		return false, e
	}
	batch := &r.input.Batch
	updates, faults := len(batch.Updates), len(batch.Faults)
	if e := r.scan(message, batch); e != nil {
		// A decoder that panicked may have left half of the message behind.
		batch.Updates, batch.Faults = batch.Updates[:updates], batch.Faults[:faults]
		return false, e
	}
	if r.endOfRIB != 0 && len(batch.Updates) > updates && batch.Updates[updates].Kind == route.EndOfRIB {
		r.endOfRIB &^= route.Families(0).With(batch.Updates[updates].Family)
	}
	for i := faults; i < len(batch.Faults); i++ {
		withdrawn = withdrawn || batch.Faults[i].Action == route.TreatAsWithdraw
		r.logFault(&batch.Faults[i])
	}
	return withdrawn, nil
}

func (r *receiver) scan(message []byte, into *route.Batch) (e *closeCause) {
	defer recoverDecoder(codeUpdate, &e)
	err := r.conn.peer.manager.scan(&r.scanner, message, into)
	if err == nil {
		return nil
	}
	if reset, ok := errors.AsType[*route.ResetError](err); ok {
		return sendCause(Notification{reset.Code, reset.Subcode, reset.Data}, reset.Reason)
	}
	return sendCause(Notification{Code: codeUpdate}, err.Error())
}

// logFault logs what RFC 7606 §6 asks for: the routes and the whole message.
func (r *receiver) logFault(f *route.Fault) {
	const maxRoutes = 8
	p := r.conn.peer
	log := p.faults.allow(p.log, r.readAt)
	if log == nil {
		return
	}
	prefixes := make([]string, min(len(f.Routes), maxRoutes))
	for i := range prefixes {
		prefixes[i] = f.Routes[i].Prefix.String()
	}
	log.WithFields(logrus.Fields{
		"action":   f.Action.String(),
		"reason":   f.Reason,
		"routes":   len(f.Routes),
		"prefixes": prefixes,
		"update":   fmt.Sprintf("%x", f.Message[:min(len(f.Message), maxMessage)]),
	}).Warn("Faulty UPDATE")
}

// refresh reads a ROUTE-REFRESH message (RFC 2918 §4, RFC 7313 §4 and §5).
func (r *receiver) refresh(message []byte) *closeCause {
	body, kind := message[headerSize:], peering.Request
	if len(body) >= refreshBodySize && r.session.EnhancedRefresh {
		kind = peering.RefreshKind(body[2])
	}
	if len(body) < refreshBodySize || len(body) > refreshBodySize && (kind == peering.Begin || kind == peering.End) {
		if !r.session.EnhancedRefresh {
			return badLength(message)
		}
		return sendCause(Notification{codeRefresh, refreshBadLength, message}, fmt.Sprintf("%d bytes", len(message)))
	}
	family, known := route.FamilyOf(binary.BigEndian.Uint16(body), body[3])
	switch {
	case !known || !r.session.Families.Has(family):
		r.ignoreRefresh("its family was not negotiated")
	case kind > peering.End:
		r.ignoreRefresh("its subtype is unknown")
	case kind != peering.Request && r.endOfRIB.Has(family):
		r.ignoreRefresh("it begins or ends a refresh before End-of-RIB")
	default:
		if e := r.needInput(); e != nil {
			return e
		}
		r.input.refresh = Refresh{Family: family, Kind: kind}
		r.input.Refresh = &r.input.refresh
	}
	return nil
}

func (r *receiver) ignoreRefresh(reason string) {
	p := r.conn.peer
	if log := p.faults.allow(p.log, r.readAt); log != nil {
		log.WithField("reason", reason).Warn("Ignored a ROUTE-REFRESH")
	}
}

// mirrorBadHeader mirrors a header that ends the session. There is no whole message to mirror.
func (r *receiver) mirrorBadHeader(e *closeCause) {
	c := r.conn
	if e.sends() && e.notification.Code == codeHeader && len(c.unread) >= headerSize && c.peer.mirrorIn.Load() {
		r.handler.Mirror(r.session, false, c.unread[:headerSize], true)
	}
}

func (r *receiver) needInput() *closeCause {
	if r.input == nil {
		r.input = r.session.newInput(r.bulk)
		if r.input == nil {
			return r.conn.cause.Load()
		}
	}
	return nil
}

// deliver passes the current input to the handler, if it holds anything.
func (r *receiver) deliver() {
	in := r.input
	if in == nil {
		return
	}
	r.input = nil
	if in.Messages == 0 && in.Refresh == nil {
		in.Release()
		return
	}
	in.Time = r.readAt
	r.handler.Receive(r.session, in)
}
