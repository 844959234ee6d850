package bmpexport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/pemfile"
)

const (
	connectTimeout = 10 * time.Second
	// maxHandshakes bounds a passive station's connections that are not yet admitted.
	maxHandshakes = 16
	acceptPause   = 100 * time.Millisecond
)

var errReplaced = errors.New("a newer connection has replaced this one")

// Probes find an idle station that was cut off without a reset, within about a minute.
// With data in flight, the kernel's limit on retransmissions decides.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: 30 * time.Second, Interval: 10 * time.Second, Count: 3}

// Listen binds the address of a passive station.
func Listen(address netip.AddrPort) (net.Listener, error) {
	lc := net.ListenConfig{KeepAliveConfig: keepAlive}
	return lc.Listen(context.Background(), "tcp", address.String())
}

// CheckTLS reads a station's certificates, as every connection does afresh.
func CheckTLS(cfg *config.Station) error {
	_, err := tlsConfig(cfg)
	return err
}

func tlsConfig(cfg *config.Station) (*tls.Config, error) {
	if cfg.TLS == nil {
		return nil, nil
	}
	c := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: cfg.TLS.ServerName}
	if cfg.TLS.Cert != "" {
		pair, err := pemfile.KeyPair(cfg.TLS.Cert, cfg.TLS.Key)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", cfg.TLS.Cert, err)
		}
		c.Certificates = []tls.Certificate{pair}
	}
	if cfg.TLS.CA != "" {
		pool, err := pemfile.Authorities(cfg.TLS.CA)
		if err != nil {
			return nil, err
		}
		c.RootCAs, c.ClientCAs, c.ClientAuth = pool, pool, tls.RequireAndVerifyClientCert
	}
	return c, nil
}

func dial(ctx context.Context, cfg *config.Station) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: connectTimeout, KeepAliveConfig: keepAlive}
	if cfg.LocalAddress.IsValid() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(cfg.LocalAddress, 0))
	}
	secure, err := tlsConfig(cfg)
	if err != nil {
		return nil, err
	}
	if secure == nil {
		return dialer.DialContext(ctx, "tcp", cfg.Address)
	}
	return (&tls.Dialer{NetDialer: dialer, Config: secure}).DialContext(ctx, "tcp", cfg.Address)
}

// acceptAll serves a passive station. Its newest connection replaces the one before,
// since that may have been cut off without our knowing.
func (st *Station) acceptAll(ctx context.Context) {
	admitted := make(chan net.Conn)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	helpers.Go(func() { st.admitAll(ctx, admitted) })

	replace, ended := context.CancelCauseFunc(func(error) {}), make(chan struct{})
	close(ended)
	for {
		select {
		case <-ctx.Done():
			<-ended
			return
		case conn := <-admitted:
			replace(errReplaced)
			<-ended
			current, cancel := context.WithCancelCause(ctx)
			done := make(chan struct{})
			replace, ended = cancel, done
			helpers.Go(func() {
				defer close(done)
				defer cancel(nil)
				st.serveConnection(current, conn)
			})
			// Each connection costs a dump, so they come no faster than we would dial.
			pause(ctx, st.Config().RetryMin)
		}
	}
}

func (st *Station) admitAll(ctx context.Context, admitted chan<- net.Conn) {
	// The listener may pass to another Station, so it is interrupted and not closed.
	listener, _ := st.listener.(*net.TCPListener)
	_ = listener.SetDeadline(time.Time{})
	var helpers sync.WaitGroup
	defer helpers.Wait()
	helpers.Go(func() {
		<-ctx.Done()
		_ = listener.SetDeadline(time.Unix(1, 0))
	})
	room := make(chan struct{}, maxHandshakes)
	var lastRefusal time.Time
	for ctx.Err() == nil {
		conn, err := listener.AcceptTCP()
		if err != nil {
			pause(ctx, acceptPause)
			continue
		}
		remote, _ := conn.RemoteAddr().(*net.TCPAddr)
		from := remote.AddrPort().Addr().Unmap().WithZone("")
		if !slices.ContainsFunc(st.Config().Allow, func(p netip.Prefix) bool { return p.Contains(from) }) || len(room) == cap(room) {
			_ = conn.Close()
			if time.Since(lastRefusal) > time.Minute {
				lastRefusal = time.Now()
				st.log.WithField("from", from).Warn("refused a connection: not on the station's allow list, or too many at once")
			}
			continue
		}
		room <- struct{}{}
		helpers.Go(func() {
			defer func() { <-room }()
			st.admit(ctx, conn, admitted)
		})
	}
}

func (st *Station) admit(ctx context.Context, conn net.Conn, admitted chan<- net.Conn) {
	secure, err := tlsConfig(st.Config())
	if secure != nil {
		server := tls.Server(conn, secure)
		handshake, cancel := context.WithTimeout(ctx, connectTimeout)
		conn, err = server, server.HandshakeContext(handshake)
		cancel()
	}
	if err == nil {
		select {
		case admitted <- conn:
			return
		case <-ctx.Done():
		}
	} else {
		st.mu.Lock()
		st.status.LastError = err.Error()
		st.mu.Unlock()
	}
	_ = conn.Close()
}
