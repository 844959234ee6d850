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
	// answerTimeout bounds the wait for an answer to begin, transferTimeout for it to end.
	answerTimeout   = 30 * time.Second
	transferTimeout = 5 * time.Minute
	// minQueryGap keeps a flood of notifications or resets from spinning the client.
	minQueryGap = 100 * time.Millisecond
)

var (
	errCacheReset     = errors.New("the cache has no changes from our serial")
	errSessionChanged = errors.New("the cache's session changed")
)

// A snapshot is what a cache holds as of an End of Data.
type snapshot struct {
	vrps    []vrp
	session uint16
	serial  uint32
	timers  timers
}

// A session is one connection to a cache. It starts with a Reset Query, so a
// restarted cache that reuses its session ID cannot leave us out of step.
type session struct {
	conn    net.Conn
	in      *bufio.Reader
	buffer  []byte
	version uint8

	negotiated bool      // the cache has answered, which fixes the version
	held       *snapshot // nil: the next query is a Reset Query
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
		return nil, violate(unexpectedVersion, p, "version %d in a session of version %d", p.version(), s.version)
	}
	if p.kind() == serialNotify {
		if s.held != nil && p.session() != s.held.session {
			return nil, sessionChanged(p, s.held.session)
		}
		s.notified, s.latest = true, p.serial()
	}
	return p, nil
}

func sessionChanged(p pdu, want uint16) error {
	return fmt.Errorf("%w: %w", errSessionChanged, violate(corruptData, p, "session %d, expected %d", p.session(), want))
}

// query asks for what we lack. Nothing of an answer counts until all of it has come and is sound.
func (s *session) query() (*snapshot, error) {
	next, err := s.exchange()
	if errors.Is(err, errCacheReset) {
		s.held = nil
		next, err = s.exchange()
	}
	s.held = next
	return next, err
}

func (s *session) exchange() (*snapshot, error) {
	query := newPDU(s.version, resetQuery, 0, nil)
	if s.held != nil {
		query = newPDU(s.version, serialQuery, s.held.session, binary.BigEndian.AppendUint32(nil, s.held.serial))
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
	case p.kind() == cacheReset && s.held != nil:
		return nil, errCacheReset
	case p.kind() != cacheResponse:
		return nil, violate(corruptData, p, "a PDU of type %d in place of a Cache Response", p.kind())
	case s.held != nil && p.session() != s.held.session:
		return nil, sessionChanged(p, s.held.session)
	}
	if err := s.conn.SetDeadline(time.Now().Add(transferTimeout)); err != nil {
		return nil, err
	}
	return s.receive(p.session())
}

// receive reads from a Cache Response to its End of Data.
func (s *session) receive(id uint16) (*snapshot, error) {
	var d delta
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
		case routerKey, serialNotify:
		case endOfData:
			if p.session() != id {
				return nil, sessionChanged(p, id)
			}
			next := &snapshot{session: id, serial: p.serial(), timers: p.timers()}
			if s.held != nil {
				next.vrps = s.held.vrps
			}
			next.vrps, err = d.apply(next.vrps, s.version)
			if err != nil {
				return nil, err
			}
			return next, nil
		default:
			return nil, violate(corruptData, p, "a PDU of type %d before End of Data", p.kind())
		}
	}
	return nil, violate(internalError, nil, "an answer of more than %d PDUs", 2*maxVRPs)
}

// idle returns when the cache has news, or else after wait.
func (s *session) idle(wait time.Duration) error {
	start := time.Now()
	for {
		until := start.Add(wait)
		if s.notified && s.latest != s.held.serial {
			until = start.Add(minQueryGap)
		}
		if !time.Now().Before(until) {
			return nil
		}
		if err := s.conn.SetDeadline(until); err != nil {
			return err
		}
		// Peeking takes nothing, so the deadline cannot cut a PDU in two.
		if _, err := s.in.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		} else if err != nil {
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
			return violate(corruptData, p, "a PDU of type %d that answers no query", p.kind())
		}
	}
}

// report tells the cache why the session ends, if it was at fault.
func (s *session) report(err error) {
	if v, ok := errors.AsType[*violation](err); ok && s.conn.SetDeadline(time.Now().Add(time.Second)) == nil {
		_, _ = s.conn.Write(v.encode(s.version)) // the connection is closed next, whatever happens
	}
}
