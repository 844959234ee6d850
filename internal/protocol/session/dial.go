package session

import (
	"context"
	"math/rand/v2"
	"net"
	"net/netip"
	"syscall"
	"time"
)

const (
	// The wait between attempts to connect doubles from firstBackoff up to connect-retry.
	// It is reset after a session that lasted for stableAfter.
	firstBackoff = time.Second
	stableAfter  = time.Minute

	minDialTimeout = 5 * time.Second
)

// jitter shortens d by up to a quarter (RFC 4271 §10).
func jitter(d time.Duration) time.Duration {
	return d - rand.N(d/4+1)
}

func (p *peer) redialSoon() { p.backoff, p.redialAt = 0, time.Time{} }

func (p *peer) redialLater() {
	p.backoff = max(2*p.backoff, firstBackoff)
	if limit := p.settings.connectRetry; limit > 0 {
		p.backoff = min(p.backoff, limit)
	}
	p.redialAt = time.Now().Add(jitter(p.backoff))
}

// sleep waits until the peer changes, or until the given time if that is not zero. It
// releases the manager's lock while it waits.
func (p *peer) sleep(until time.Time) {
	p.manager.mu.Unlock()
	defer p.manager.mu.Lock()
	var expired <-chan time.Time
	if !until.IsZero() {
		expired = time.After(time.Until(until))
	}
	select {
	case <-p.wake:
	case <-expired:
	}
}

// dial connects to the peer, and releases the manager's lock while it does so. It returns
// nil if the attempt fails or is canceled.
func (p *peer) dial() *net.TCPConn {
	s := p.settings
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	p.cancelDial = cancel
	p.changed()
	dialer := net.Dialer{
		Timeout:   max(s.connectRetry, minDialTimeout),
		KeepAlive: -1,
		Control: func(_, _ string, socket syscall.RawConn) error {
			return secureSocket(socket, p.address, &s.openSettings)
		},
	}
	var from netip.AddrPort
	if source := p.source(); source.IsValid() {
		from = netip.AddrPortFrom(source, 0)
	}

	p.manager.mu.Unlock()
	tcp, err := dialer.DialTCP(ctx, "tcp", from, netip.AddrPortFrom(p.address, s.port))
	p.manager.mu.Lock()

	p.cancelDial = nil
	if ctx.Err() != nil {
		if err == nil {
			_ = tcp.Close()
		}
		return nil
	}
	p.redialLater()
	if err != nil {
		p.failed("cannot connect: " + withoutAddresses(err).Error())
		p.changed()
		return nil
	}
	return tcp
}

// source returns the address to connect from, or the zero address to let the kernel
// choose. If we listen on exactly one address that can reach the peer, the peer expects
// that one.
func (p *peer) source() netip.Addr {
	if p.settings.localAddress.IsValid() {
		return p.settings.localAddress
	}
	var source netip.Addr
	for _, l := range p.manager.listeners {
		a := l.requested.Addr()
		switch {
		case a.Is4() != p.address.Is4():
		case a.IsUnspecified():
			return netip.Addr{}
		case a.IsLoopback() != p.address.IsLoopback() || a.Zone() != p.address.Zone():
		case source.IsValid() && source != a:
			return netip.Addr{}
		default:
			source = a
		}
	}
	return source
}
