//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"
)

// Probe n is the nth /24 of 11.0.0.0/8, which no load uses.
const (
	probeOctet = 11
	maxProbes  = 1 << 16
)

const probeInterval = 10 * time.Millisecond

func probePrefix(n int) prefix { return probeOctet<<56 | prefix(n)<<40 | 24 }
func probeNumber(p prefix) int { return int(uint16(p >> 40)) }

// A prober has one client announce single routes, and times each until all others have it.
type prober struct {
	sender   int
	audience int32
	epoch    time.Time
	sent     []time.Duration
	arrivals [maxProbes]atomic.Int32
	finished chan arrival // has room for every probe
}

type arrival struct {
	probe int
	at    time.Duration
}

func newProber(s shape) *prober {
	return &prober{sender: s.prober(), audience: int32(s.Clients - 1), epoch: time.Now(), finished: make(chan arrival, maxProbes)}
}

func (p *prober) arrived(client, probe int) {
	if client != p.sender && p.arrivals[probe].Add(1) == p.audience {
		p.finished <- arrival{probe, time.Since(p.epoch)}
	}
}

func (p *prober) send(w io.Writer) error {
	if len(p.sent) == maxProbes {
		return errors.New("all single routes are used up")
	}
	o := offer{path: encodePath([]uint32{clientAS(p.sender), probeOriginAS}), nextHop: nextHop(p.sender, ipv4)}
	message := appendAnnouncement(nil, &o, []prefix{probePrefix(len(p.sent))})
	p.sent = append(p.sent, time.Since(p.epoch))
	_, err := w.Write(message)
	return err
}

// collect waits for that many probes, and returns their times in milliseconds.
func (p *prober) collect(ctx context.Context, count int) (times []float64, err error) {
	for range count {
		select {
		case c := <-p.finished:
			times = append(times, (c.at-p.sent[c.probe]).Seconds()*1000)
		case <-ctx.Done():
			return nil, fmt.Errorf("a single route did not reach every client: %w", context.Cause(ctx))
		}
	}
	return times, nil
}

// oneByOne sends each probe shortly after the previous one has reached every client.
func (p *prober) oneByOne(ctx context.Context, w io.Writer, count int) (times []float64, err error) {
	for range count {
		if err := p.send(w); err != nil {
			return nil, err
		}
		arrived, err := p.collect(ctx, 1)
		if err != nil {
			return nil, err
		}
		times = append(times, arrived...)
		time.Sleep(2 * time.Millisecond)
	}
	return times, nil
}

// during sends probes at a fixed interval while work runs. If each waited for the previous
// one, a long stall would show as one slow probe among many quick ones.
func (p *prober) during(ctx context.Context, w io.Writer, work func() error) ([]float64, error) {
	done := make(chan error, 1)
	go func() { done <- work() }()
	tick := time.NewTicker(probeInterval)
	defer tick.Stop()
	for count := 1; ; count++ {
		if err := p.send(w); err != nil {
			return nil, errors.Join(err, <-done)
		}
		select {
		case <-tick.C:
		case err := <-done:
			if err != nil {
				return nil, err
			}
			return p.collect(ctx, count)
		}
	}
}
