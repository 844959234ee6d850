package session

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"
)

type listener struct {
	requested netip.AddrPort
	bound     netip.AddrPort
	tcp       *net.TCPListener
}

// Listen replaces the listeners by those for addrs. Each listens in its own address family
// only. Unchanged listeners and all sessions are not affected. After an error the
// listeners are as before. On a host without IPv6, [::] is skipped if there are other
// addresses.
func (m *Manager) Listen(addrs []netip.AddrPort) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return errors.New("cannot listen for BGP: shut down already")
	}
	var next, opened, displaced []*listener
	unmatched := slices.Clone(m.listeners)
	addrs = slices.Clone(addrs)
	for i := range addrs {
		addrs[i] = unmap(addrs[i])
	}
	for _, address := range addrs {
		if i := slices.IndexFunc(unmatched, func(l *listener) bool { return l.requested == address }); i >= 0 {
			next, unmatched = append(next, unmatched[i]), slices.Delete(unmatched, i, i+1)
			continue
		}
		l, err := m.bind(address)
		if errors.Is(err, syscall.EADDRINUSE) {
			// A wildcard and a single address cannot share a port, even briefly.
			for _, old := range unmatched {
				if old.bound.Port() == address.Port() && !slices.Contains(addrs, old.requested) && old.tcp.Close() == nil {
					displaced = append(displaced, old)
				}
			}
			l, err = m.bind(address)
		}
		if errors.Is(err, syscall.EAFNOSUPPORT) && address.Addr() == netip.IPv6Unspecified() && len(addrs) > 1 {
			m.log.WithField("address", address.String()).Warn("Not listening for BGP on IPv6, which this host lacks")
			continue
		}
		if err != nil {
			closeListeners(opened)
			return errors.Join(fmt.Errorf("cannot listen for BGP on %v: %w", address, err), m.restore(displaced))
		}
		next, opened = append(next, l), append(opened, l)
	}
	closeListeners(unmatched)
	m.listeners = next
	return nil
}

// restore opens listeners again that were closed to make room for others.
func (m *Manager) restore(displaced []*listener) (err error) {
	for _, old := range displaced {
		i := slices.Index(m.listeners, old)
		l, cause := m.bind(old.bound)
		if cause != nil {
			m.listeners = slices.Delete(m.listeners, i, i+1)
			err = errors.Join(err, fmt.Errorf("no longer listening on %v: %w", old.bound, cause))
			continue
		}
		l.requested, m.listeners[i] = old.requested, l
	}
	return err
}

// Addrs returns the addresses that are bound, in the order given to Listen.
func (m *Manager) Addrs() []netip.AddrPort {
	m.mu.Lock()
	defer m.mu.Unlock()
	addrs := make([]netip.AddrPort, len(m.listeners))
	for i, l := range m.listeners {
		addrs[i] = l.bound
	}
	return addrs
}

// bind opens a listener that has every peer's TCP MD5 key from its first SYN on.
func (m *Manager) bind(address netip.AddrPort) (*listener, error) {
	network := "tcp6"
	if address.Addr().Is4() {
		network = "tcp4"
	}
	settings := net.ListenConfig{KeepAlive: -1, Control: func(_, _ string, socket syscall.RawConn) error {
		prepareListener(socket, address.Addr())
		for _, p := range m.peers {
			if p.settings.password.IsSet() && p.address.Is4() == address.Addr().Is4() {
				if err := setKey(socket, p.address, p.settings.password.Reveal()); err != nil {
					return fmt.Errorf("peer %v: %w", p.address, err)
				}
			}
		}
		return nil
	}}
	settings.SetMultipathTCP(false) // it knows neither TCP MD5 nor a minimum TTL
	opened, err := settings.Listen(context.Background(), network, address.String())
	if err != nil {
		return nil, withoutAddresses(err)
	}
	tcp, _ := opened.(*net.TCPListener)
	l := &listener{requested: address, bound: netip.AddrPortFrom(address.Addr(), addrPort(tcp.Addr()).Port()), tcp: tcp}
	m.tasks.Go(func() { m.accept(l) })
	return l, nil
}

func closeListeners(listeners []*listener) {
	for _, l := range listeners {
		_ = l.tcp.Close()
	}
}

// installKey sets or removes the peer's TCP MD5 key on all listeners. Until that has
// succeeded, the peer's connections are refused.
func (p *peer) installKey() {
	p.keyError = nil
	for _, l := range p.manager.listeners {
		if l.bound.Addr().Is4() != p.address.Is4() {
			continue
		}
		socket, err := l.tcp.SyscallConn()
		if err == nil {
			err = setKey(socket, p.address, p.settings.password.Reveal())
		}
		if err != nil {
			p.keyError, p.lastError = err, err.Error()
			p.log.WithError(err).Error("The peer cannot connect to us")
		}
	}
}
