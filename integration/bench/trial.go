//go:build linux

package main

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// A result holds the figures of one trial.
type result struct {
	loadSeconds, loadCPU, totalCPU float64
	peakMB                         float64
	route                          float64     // the median, in milliseconds
	busy                           [][]float64 // for each busyTask, the milliseconds of every single route
}

// A trial is one server's run through the phases.
type trial struct {
	*options
	server   server
	load     *load
	network  *network
	settings settings
	scenario scenario
	process  *process
	prober   *prober
	clients  []*receiver
	station  *station // nil while there is none
	fail     context.CancelCauseFunc
}

func runTrial(ctx context.Context, o *options, s server, l *load, n *network) (result, error) {
	ctx, stop := context.WithTimeoutCause(ctx, o.limit, fmt.Errorf("not finished after -limit %v", o.limit))
	defer stop()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	dir, err := os.MkdirTemp("", "bench-"+s.name)
	if err != nil {
		return result{}, err
	}
	t := &trial{
		options: o, server: s, load: l, network: n, settings: newSettings(l.shape, n, dir), prober: newProber(l.Clients), fail: fail,
		scenario: scenario{absent: nobody, policies: l.Policies, lenient: !s.isRibglass()},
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
	t.settings.Station = t.server.monitored
	if err := t.server.configure(t.settings); err != nil {
		return r, err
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

	if err := t.connectAll(ctx); err != nil {
		return r, fmt.Errorf("connecting: %w", err)
	}
	r, err = t.measure(ctx)
	if err == nil && t.busy && t.server.isRibglass() && !t.server.monitored {
		r.busy, err = t.measureBusy(ctx)
	}
	return r, err
}

func (t *trial) measure(ctx context.Context) (r result, err error) {
	before, err := t.process.idle(ctx, t.quiet)
	if err != nil {
		return r, err
	}
	t.expect()
	start := time.Now()
	var senders errgroup.Group
	for client := range t.clients {
		senders.Go(func() error { return t.sendTable(client) })
	}
	if err := senders.Wait(); err != nil {
		t.fail(err)
	}
	loaded, after, err := t.settle(ctx)
	if err != nil {
		return r, fmt.Errorf("loading: %w", err)
	}
	r.loadSeconds, r.loadCPU = loaded.Sub(start).Seconds(), (after.cpu - before.cpu).Seconds()

	times, err := t.prober.oneByOne(ctx, t.clients[t.prober.sender].conn, t.probes)
	if err != nil {
		return r, err
	}
	r.route = percentile(times, 50)

	const biggest = 0
	t.clients[biggest].disconnect()
	t.clients[biggest].tables[0].drop(biggest)
	t.scenario.absent = biggest
	t.expect()
	if _, _, err := t.settle(ctx); err != nil {
		return r, fmt.Errorf("after a client left: %w", err)
	}

	t.scenario.absent = nobody
	t.expect()
	err = t.connect(ctx, biggest)
	if err == nil {
		err = t.sendTable(biggest)
	}
	if err == nil {
		_, after, err = t.settle(ctx)
	}
	if err != nil {
		return r, fmt.Errorf("after a client returned: %w", err)
	}
	r.totalCPU, r.peakMB = (after.cpu - before.cpu).Seconds(), float64(after.peakKiB)*1024/1e6
	return r, nil
}

func (t *trial) connectAll(ctx context.Context) error {
	if _, err := t.process.idle(ctx, t.quiet); err != nil {
		return err
	}
	if err := pause(ctx, t.server.warmUp); err != nil {
		return err
	}
	if t.server.monitored {
		t.station = newStation(t.load, t.scenario)
		if err := t.connectStation(ctx); err != nil {
			return err
		}
	}
	var dialers errgroup.Group
	dialers.SetLimit(20)
	for client := range t.load.Clients {
		t.clients = append(t.clients, newClient(t.load, client, func(probe int) { t.prober.arrived(client, probe) }))
	}
	for client := range t.clients {
		dialers.Go(func() error { return t.connect(ctx, client) })
	}
	return dialers.Wait()
}

func (t *trial) connect(ctx context.Context, client int) error {
	conn, err := t.dial(ctx, client, t.network.bgp, func(conn net.Conn) error { return handshake(conn, encodeOpen(client, t.load.AddPath)) })
	if err == nil {
		shareReadBuffers(conn, t.load.Clients)
		c := t.clients[client]
		c.read(conn, c.tables[0].consumeBGP, appendMessage(nil, typeKeepalive, nil), t.fail)
	}
	return err
}

func (t *trial) connectStation(ctx context.Context) error {
	conn, err := t.dial(ctx, 0, t.network.bmp, func(net.Conn) error { return nil })
	if err == nil {
		t.station.read(conn, t.station.consume, nil, t.fail)
	}
	return err
}

// shareReadBuffers keeps many clients, which here share one kernel, within its memory
// limit for TCP. Above that limit it drops segments, and a run waits for retransmissions.
func shareReadBuffers(conn net.Conn, clients int) {
	const manyClients, total = 250, 128 << 20
	if tcp, ok := conn.(*net.TCPConn); ok && clients > manyClients {
		_ = tcp.SetReadBuffer(total / clients)
	}
}

// dial tries until greet succeeds: a server refuses while it starts, and for a time after a session ends.
func (t *trial) dial(ctx context.Context, client int, to netip.AddrPort, setUp func(net.Conn) error) (net.Conn, error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: t.network.clientAddress(client).AsSlice()}}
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

func (t *trial) sendTable(client int) error {
	_, err := t.clients[client].conn.Write(t.load.tables[client])
	return err
}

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
