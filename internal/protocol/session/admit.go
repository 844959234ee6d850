package session

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"time"

	"github.com/sirupsen/logrus"
)

// acceptPause is the wait after accept fails, for example because no file descriptor is left.
const acceptPause = 100 * time.Millisecond

var rejection = Notification{Code: Cease, Subcode: CeaseRejected}.encode(maxMessage)

func (m *Manager) accept(l *listener) {
	for {
		tcp, err := l.tcp.AcceptTCP()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			if log := m.refusals.allow(m.log, time.Now()); log != nil {
				log.WithError(err).Error("Cannot accept a BGP connection")
			}
			time.Sleep(acceptPause)
		default:
			from := addrPort(tcp.RemoteAddr()).Addr()
			if err := m.admit(tcp, from); err != nil {
				m.refuse(tcp, from, err)
			}
		}
	}
}

var (
	errNotConfigured = errors.New("no peer has this address")
	errKeptDown      = errors.New("the peer is disabled or held down")
)

// admit starts a state machine for an incoming connection, or returns the reason to refuse it.
func (m *Manager) admit(tcp *net.TCPConn, from netip.Addr) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.peerFor(from)
	switch {
	case p == nil:
		return errNotConfigured
	case p.state() == Idle:
		return errKeptDown
	case p.keyError != nil:
		return p.keyError
	}
	socket, err := tcp.SyscallConn()
	if err == nil {
		err = checkSYN(socket, from, p.settings.hops)
	}
	if err == nil {
		// Set the key again, in case the TCP handshake finished before the listener had it.
		err = secureSocket(socket, from, &p.settings.openSettings)
	}
	if err != nil {
		return err
	}
	p.spawn((&machine{peer: p, conn: p.addConnection(tcp, false)}).run)
	return nil
}

// peerFor finds the peer that a connection comes from. For a link-local address, the
// configuration may give the interface by name, by number, or not at all.
func (m *Manager) peerFor(from netip.Addr) *peer {
	configured := func(address netip.Addr) *peer {
		if p := m.peers[address]; p != nil && p.configured {
			return p
		}
		return nil
	}
	if p := configured(from); p != nil || from.Zone() == "" {
		return p
	}
	if device, err := net.InterfaceByName(from.Zone()); err == nil {
		if p := configured(from.WithZone(strconv.Itoa(device.Index))); p != nil {
			return p
		}
	}
	return configured(from.WithZone(""))
}

// refuse sends the Cease that RFC 4486 §4 suggests, and closes the connection. It needs no
// goroutine, because a new socket always has room for the message.
func (m *Manager) refuse(tcp *net.TCPConn, from netip.Addr, cause error) {
	_, _ = tcp.Write(rejection)
	_ = tcp.Close()
	if log := m.refusals.allow(m.log, time.Now()); log != nil {
		log.WithFields(logrus.Fields{"address": from.String(), "reason": cause.Error()}).Warn("Refused a BGP connection")
	}
}
