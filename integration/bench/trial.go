//go:build linux

package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"
)

// A trial is one server's run through the phases.
type trial struct {
	*options
	server   server
	load     *load
	network  *network
	settings settings
	scenario scenario
	process  *process
	cache    *cache // nil in a plain load
	prober   *prober
	clients  []*receiver
	station  *station // nil while there is none
	progress io.Writer
	fail     context.CancelCauseFunc
}

func runTrial(ctx context.Context, o *options, s server, l *load, n *network, progress io.Writer) (result, error) {
	ctx, stop := context.WithTimeoutCause(ctx, o.limit, fmt.Errorf("not finished after -limit %v", o.limit))
	defer stop()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	dir, err := os.MkdirTemp("", "bench-"+s.name)
	if err != nil {
		return result{}, err
	}
	t := &trial{
		options: o, server: s, load: l, network: n, settings: newSettings(l.shape, s, n, dir), prober: newProber(l.shape), fail: fail, progress: progress,
		scenario: scenario{policies: l.Policies, lenient: !s.isRibglass()},
	}
	if o.bfd {
		t.settings.BFD = fmt.Sprintf("{interval: %v, multiplier: %d}", bfdInterval, bfdMultiplier)
	}
	r, err := t.run(ctx)
	if err != nil {
		return r, fmt.Errorf("%v: %w\nits configuration and log are in %s", s, err, dir)
	}
	return r, os.RemoveAll(dir)
}

func (t *trial) run(ctx context.Context) (r result, err error) {
	if t.server.prepare != nil {
		if err := t.server.prepare(); err != nil {
			return r, err
		}
	}
	if !t.Plain {
		if t.cache, err = startCache(ctx, t.network.clientAddress(0, ipv4), t.load.vrps); err != nil {
			return r, err
		}
		defer t.cache.close()
		t.settings.Cache = t.cache.address
	}
	if err := t.configure(); err != nil {
		return r, err
	}
	for client := range t.load.Clients {
		t.clients = append(t.clients, newClient(t.load, client, func(probe int) { t.prober.arrived(client, probe) }))
	}
	words := slices.Concat(t.network.enter, []string{t.server.program}, strings.Fields(t.server.arguments))
	t.process, err = startProcess(words, t.settings.Dir, t.fail)
	if err != nil {
		return r, err
	}
	defer func() {
		t.process.kill()
		for _, receiver := range t.receivers() {
			receiver.disconnect()
		}
	}()
	// A write to a server that has stopped reading ends only when the server does.
	defer context.AfterFunc(ctx, t.process.kill)()

	if t.archive {
		return t.measureArchive(ctx)
	}
	if t.bfd {
		return t.measureBFD(ctx)
	}
	r, err = t.measure(ctx)
	if err == nil && t.busy && t.server.isRibglass() && !t.server.monitored {
		r.busy, err = t.measureBusy(ctx)
	}
	return r, err
}

// configure writes all the server's files, with the scenario's IRR data.
func (t *trial) configure() error {
	if !t.Plain {
		for client, r := range t.load.registrations(t.scenario.fresh) {
			t.settings.Members[client].IRR = r
		}
		if t.server.isRibglass() {
			if err := writeSetFiles(t.settings); err != nil {
				return err
			}
		}
	}
	return t.server.configure(t.settings)
}

func (t *trial) connect(ctx context.Context, client, session int) error {
	open := encodeOpen(t.shape, client, session)
	conn, err := t.dial(ctx, t.network.clientAddress(client, session), t.network.bgp[session], func(conn net.Conn) error { return handshake(conn, open) })
	if err == nil {
		shareReadBuffers(conn, t.Clients*t.sessions())
		c := t.clients[client]
		c.read(session, conn, func(chunk []byte) (int, error) { return c.consumeBGP(session, chunk) }, appendMessage(nil, typeKeepalive, nil), t.fail)
	}
	return err
}

func (t *trial) connectStation(ctx context.Context) error {
	conn, err := t.dial(ctx, t.network.clientAddress(0, ipv4), t.network.bmp, func(net.Conn) error { return nil })
	if err == nil {
		t.station.read(0, conn, t.station.consume, nil, t.fail)
	}
	return err
}

// shareReadBuffers keeps many sessions, which here share one kernel, within its memory
// limit for TCP. Above that limit it drops segments, and a run waits for retransmissions.
func shareReadBuffers(conn net.Conn, sessions int) {
	const many, total = 250, 128 << 20
	if tcp, ok := conn.(*net.TCPConn); ok && sessions > many {
		_ = tcp.SetReadBuffer(total / sessions)
	}
}

// dial tries until setUp succeeds: a server refuses while it starts, and for a time after a session ends.
func (t *trial) dial(ctx context.Context, from netip.Addr, to netip.AddrPort, setUp func(net.Conn) error) (net.Conn, error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: from.AsSlice()}}
	for {
		conn, err := dialer.DialContext(ctx, "tcp", to.String())
		if err == nil {
			err = setUp(conn)
			if err == nil {
				return conn, nil
			}
			_ = conn.Close()
		}
		if cause := pause(ctx, 100*time.Millisecond); cause != nil {
			return nil, fmt.Errorf("%w (%w)", cause, err)
		}
	}
}

func (t *trial) send(client, session int, messages []byte) error {
	_, err := t.clients[client].links[session].conn.Write(messages)
	return err
}

func (t *trial) probeConn() net.Conn { return t.clients[t.prober.sender].links[ipv4].conn }

func (t *trial) receivers() []*receiver {
	if t.station == nil {
		return t.clients
	}
	return append(slices.Clip(t.clients), &t.station.receiver)
}

func (t *trial) expect() {
	for _, r := range t.receivers() {
		r.expect(t.scenario)
	}
}

func (t *trial) firstWrong() *receiver {
	for _, r := range t.receivers() {
		if !r.correct() {
			return r
		}
	}
	return nil
}

// converge waits until every client, and the station, holds exactly the right routes.
func (t *trial) converge(ctx context.Context) error {
	for wrong := t.firstWrong(); wrong != nil; wrong = t.firstWrong() {
		if err := pause(ctx, 5*time.Millisecond); err != nil {
			return fmt.Errorf("%w\n%s", err, wrong.describeMismatch())
		}
	}
	return nil
}

// settle waits until the routes are correct, and are still correct once the server is
// idle. It returns the time at which they became correct.
func (t *trial) settle(ctx context.Context) (time.Time, usage, error) {
	for {
		if err := t.converge(ctx); err != nil {
			return time.Time{}, usage{}, err
		}
		converged := time.Now()
		if u, err := t.process.idle(ctx, t.quiet); err != nil || t.firstWrong() == nil {
			return converged, u, err
		}
	}
}
