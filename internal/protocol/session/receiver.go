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
	// bulkThreshold is how much a read must bring for us to expect more.
	bulkThreshold = inboxSize / 2
	bulkReadSize  = 64 << 10 // the longest message fits

	faultsSuppressed = "More faulty BGP messages"
)

var bulkBuffers = sync.Pool{New: func() any { return new([bulkReadSize]byte) }}

// A receiver turns an established session's bytes into Inputs. It waits for them
// with the link's small buffer, and borrows a large one only for a read that
// cannot block.
type receiver struct {
	session *Session
	link    *link
	handler Handler
	scanner route.Scanner

	input    *Input // being filled, or nil
	bulk     bool
	readAt   time.Time
	endOfRIB route.Families // awaited from a peer that can restart gracefully

	// The arguments of readNow, which is bound once so that no read allocates.
	socket   syscall.RawConn
	readNow  func(fd uintptr)
	readInto []byte
	readSize int
}

func newReceiver(s *Session) *receiver {
	l := s.link
	r := &receiver{session: s, link: l, handler: l.peer.manager.handler, scanner: route.Scanner{
		KeepZeroAS:      true,
		AddPath:         s.AddPathIn,
		TwoOctetAS:      s.TwoOctetAS,
		Internal:        !l.settings.external,
		OtherMemberAS:   l.settings.otherMember,
		Families:        s.Families,
		ExtendedNextHop: l.settings.extendedNextHop, // RFC 8950 §4: our offer is what counts
	}}
	if s.Restart.Enabled {
		r.endOfRIB = s.Families
	}
	r.socket, _ = l.tcp.SyscallConn() // it fails only on a nil connection
	r.readNow = func(fd uintptr) {
		// Go's sockets never block. Data is taken if there is any; an error
		// leaves the socket shut, which the next ordinary read reports.
		n, _ := syscall.Read(int(fd), r.readInto)
		r.readSize = max(n, 0)
	}
	return r
}

// run reads until the session must end, and says why.
func (r *receiver) run() *ending {
	l := r.link
	l.startHoldTimer(r.session.HoldTime)
	for {
		_, e := l.await()
		if e != nil {
			r.mirrorBadHeader(e)
			return e
		}
		r.bulk = len(l.unread) >= bulkThreshold
		if r.bulk {
			e = r.readBulk()
		} else {
			l.unread, e = r.consume(l.unread)
		}
		if e != nil {
			l.end(e) // the peer need not wait for the handler to hear of it
		}
		r.deliver()
		if e != nil {
			return e
		}
		// Only now, so that time spent waiting for the handler is not the peer's.
		l.heard = time.Now()
	}
}

// readBulk consumes the unread input and whatever else the socket holds.
func (r *receiver) readBulk() *ending {
	l := r.link
	if e := r.needInput(); e != nil {
		return e
	}
	buffer, _ := bulkBuffers.Get().(*[bulkReadSize]byte)
	defer bulkBuffers.Put(buffer)
	size := copy(buffer[:], l.unread)
	r.readInto, r.readSize = buffer[size:], 0
	_ = r.socket.Control(r.readNow) // it fails only once the link has ended
	r.readInto = nil
	rest, e := r.consume(buffer[:size+r.readSize])
	if e == nil {
		l.keep(rest, len(rest))
	}
	return e
}

// consume handles each whole message in data, and returns what is left.
func (r *receiver) consume(data []byte) (rest []byte, e *ending) {
	p := r.link.peer
	var count tally
	r.readAt = time.Now()
	for e == nil {
		length, bad := checkHeader(data, r.link.readLimit)
		if bad != nil || length > len(data) {
			break // await reports a bad header, after what came before it is delivered
		}
		message := data[:length]
		data = data[length:]
		count[message[typeOffset]]++
		var withdrawn bool
		withdrawn, e = r.handle(message)
		if p.mirrorIn.Load() {
			r.handler.Mirror(r.session, false, message, withdrawn || e != nil && e.blamesMessage())
		}
		if r.input != nil && r.input.Refresh != nil {
			r.deliver()
		}
	}
	p.received.add(&count)
	return data, e
}

func (r *receiver) handle(message []byte) (withdrawn bool, e *ending) {
	switch kind := message[typeOffset]; kind {
	case typeUpdate:
		return r.update(message)
	case typeRefresh:
		return false, r.refresh(message)
	case typeKeepalive:
		return false, nil
	case typeNotification:
		return false, received(message)
	default:
		return false, unexpected(Established, kind)
	}
}

// update scans one UPDATE, and reports whether it was treated as a withdrawal.
func (r *receiver) update(message []byte) (withdrawn bool, e *ending) {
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

func (r *receiver) scan(message []byte, into *route.Batch) (e *ending) {
	defer recoverDecoder(codeUpdate, &e)
	err := r.link.peer.manager.scan(&r.scanner, message, into)
	if err == nil {
		return nil
	}
	if reset, ok := errors.AsType[*route.ResetError](err); ok {
		return sending(Notification{reset.Code, reset.Subcode, reset.Data}, reset.Reason)
	}
	return sending(Notification{Code: codeUpdate}, err.Error())
}

// logFault logs what RFC 7606 §6 asks for: the routes and the whole message.
func (r *receiver) logFault(f *route.Fault) {
	const maxRoutes = 8
	p := r.link.peer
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
func (r *receiver) refresh(message []byte) *ending {
	body, kind := message[headerSize:], peering.Request
	if len(body) >= refreshBodySize && r.session.EnhancedRefresh {
		kind = peering.RefreshKind(body[2])
	}
	if len(body) < refreshBodySize || len(body) > refreshBodySize && (kind == peering.Begin || kind == peering.End) {
		if !r.session.EnhancedRefresh {
			return badLength(message)
		}
		return sending(Notification{codeRefresh, refreshBadLength, message}, fmt.Sprintf("%d bytes", len(message)))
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
	p := r.link.peer
	if log := p.faults.allow(p.log, r.readAt); log != nil {
		log.WithField("reason", reason).Warn("Ignored a ROUTE-REFRESH")
	}
}

// mirrorBadHeader mirrors a header that ends the session, as it has no message.
func (r *receiver) mirrorBadHeader(e *ending) {
	l := r.link
	if e.sends() && e.notification.Code == codeHeader && len(l.unread) >= headerSize && l.peer.mirrorIn.Load() {
		r.handler.Mirror(r.session, false, l.unread[:headerSize], true)
	}
}

func (r *receiver) needInput() *ending {
	if r.input == nil {
		r.input = r.session.newInput(r.bulk)
		if r.input == nil {
			return r.link.ending.Load()
		}
	}
	return nil
}

// deliver hands over the input being filled, if it holds anything.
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
