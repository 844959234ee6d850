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
	// The wait between dials doubles from firstBackoff up to connect-retry. It
	// starts afresh after a session that lasted for stableAfter.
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

// sleep waits for a change to the peer, or for the time to come unless that is
// zero. It gives up the manager's lock meanwhile.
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

// dial connects to the peer. It gives up the manager's lock meanwhile, and
// returns nil if it fails or is called off.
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
			return protect(socket, p.address, &s.terms)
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

// source returns the address to dial from, if the kernel is not to choose. Where
// we listen on just one that could reach the peer, that is how the peer knows us.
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
