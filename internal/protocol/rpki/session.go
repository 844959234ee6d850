package rpki

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"time"
)

const (
	// answerTimeout limits the wait for the start of a response, and transferTimeout for its end.
	answerTimeout   = 30 * time.Second
	transferTimeout = 5 * time.Minute
	// minQueryGap keeps a flood of notifications or resets from causing a busy loop.
	minQueryGap = 100 * time.Millisecond
)

var (
	errCacheReset     = errors.New("the cache has no changes from our serial")
	errSessionChanged = errors.New("the cache's session changed")
)

// A snapshot is what a cache holds as of an End of Data.
type snapshot struct {
	payload
	session uint16
	serial  uint32
	timers  timers
}

// A session is one connection to a cache. It always starts with a Reset Query, so we stay
// synchronized even if a restarted cache reuses its session ID.
type session struct {
	conn    net.Conn
	in      *bufio.Reader
	buffer  []byte
	version uint8

	negotiated bool      // the cache has answered, which fixes the version
	loaded     bool      // an answer has been complete and valid
	current    *snapshot // nil: the next query is a Reset Query
	notified   bool      // the cache has told us of a serial that we lack
	latest     uint32    // that serial
}

func newSession(conn net.Conn, version uint8) *session {
	return &session{conn: conn, in: bufio.NewReaderSize(conn, 64<<10), buffer: make([]byte, maxPDUSize), version: version}
}

// read returns the next PDU, having checked its version (RFC 8210 §7) and noted a Serial Notify.
func (s *session) read() (pdu, error) {
	p, err := readPDU(s.in, s.buffer)
	switch {
	case err != nil:
		return nil, err
	case !s.negotiated && p.kind() == serialNotify:
		return p, nil
	case !s.negotiated && p.version() <= s.version:
		s.negotiated, s.version = true, p.version()
	case p.version() != s.version:
		return nil, newProtocolError(unexpectedVersion, p, "version %d in a session of version %d", p.version(), s.version)
	}
	if p.kind() == serialNotify {
		if s.current != nil && p.session() != s.current.session {
			return nil, sessionChanged(p, s.current.session)
		}
		s.notified, s.latest = true, p.serial()
	}
	return p, nil
}

func sessionChanged(p pdu, want uint16) error {
	return fmt.Errorf("%w: %w", errSessionChanged, newProtocolError(corruptData, p, "session %d, expected %d", p.session(), want))
}

// query asks for the changes that we lack. A response is used only if it is complete and valid.
func (s *session) query() (*snapshot, error) {
	next, err := s.exchange()
	if errors.Is(err, errCacheReset) {
		s.current = nil
		next, err = s.exchange()
	}
	s.current, s.loaded = next, s.loaded || err == nil
	return next, err
}

func (s *session) exchange() (*snapshot, error) {
	query := newPDU(s.version, resetQuery, 0, nil)
	if s.current != nil {
		query = newPDU(s.version, serialQuery, s.current.session, binary.BigEndian.AppendUint32(nil, s.current.serial))
	}
	s.notified = false
	if err := s.conn.SetDeadline(time.Now().Add(answerTimeout)); err != nil {
		return nil, err
	}
	if _, err := s.conn.Write(query); err != nil {
		return nil, err
	}
	p, err := s.read()
	for err == nil && p.kind() == serialNotify {
		p, err = s.read()
	}
	switch {
	case err != nil:
		return nil, err
	case p.kind() == cacheReset && s.current != nil:
		return nil, errCacheReset
	case p.kind() != cacheResponse:
		return nil, newProtocolError(corruptData, p, "a PDU of type %d in place of a Cache Response", p.kind())
	case s.current != nil && p.session() != s.current.session:
		return nil, sessionChanged(p, s.current.session)
	}
	if err := s.conn.SetDeadline(time.Now().Add(transferTimeout)); err != nil {
		return nil, err
	}
	return s.receive(p.session())
}

// receive reads from a Cache Response to its End of Data.
func (s *session) receive(id uint16) (*snapshot, error) {
	var (
		d    delta
		held payload
	)
	if s.current != nil {
		held = s.current.payload
	}
	aspas := aspaDelta{current: held.aspas}
	for range 2 * maxVRPs { // room to withdraw a whole set and announce another
		p, err := s.read()
		if err != nil {
			return nil, err
		}
		switch p.kind() {
		case ipv4Prefix, ipv6Prefix:
			if err := d.add(p); err != nil {
				return nil, err
			}
		case aspaRecord:
			if err := aspas.add(p); err != nil {
				return nil, err
			}
		case routerKey, serialNotify:
		case endOfData:
			if p.session() != id {
				return nil, sessionChanged(p, id)
			}
			next := &snapshot{session: id, serial: p.serial(), timers: p.timers()}
			next.vrps, err = d.apply(held.vrps, s.version)
			if err == nil {
				next.aspas, err = aspas.result()
			}
			if err != nil {
				return nil, err
			}
			return next, nil
		default:
			return nil, newProtocolError(corruptData, p, "a PDU of type %d before End of Data", p.kind())
		}
	}
	return nil, newProtocolError(internalError, nil, "an answer of more than %d PDUs", 2*maxVRPs)
}

// idle returns when the cache announces a new serial, or after wait at the latest.
func (s *session) idle(wait time.Duration) error {
	start := time.Now()
	for {
		until := start.Add(wait)
		if s.notified && s.latest != s.current.serial {
			until = start.Add(minQueryGap)
		}
		if !time.Now().Before(until) {
			return nil
		}
		if err := s.conn.SetDeadline(until); err != nil {
			return err
		}
		// Peek consumes nothing, so the deadline cannot interrupt the reading of a PDU.
		_, err := s.in.Peek(1)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := s.conn.SetDeadline(time.Now().Add(answerTimeout)); err != nil {
			return err
		}
		p, err := s.read()
		if err != nil {
			return err
		}
		if p.kind() != serialNotify {
			return newProtocolError(corruptData, p, "a PDU of type %d that answers no query", p.kind())
		}
	}
}

// report tells the cache why the session ends, if it was at fault.
func (s *session) report(err error) {
	if v, ok := errors.AsType[*protocolError](err); ok && s.conn.SetDeadline(time.Now().Add(time.Second)) == nil {
		_, _ = s.conn.Write(v.encode(s.version)) // the connection is closed next, whatever happens
	}
}
