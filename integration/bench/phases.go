//go:build linux

package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
)

// A cost is what one phase took: the time until all routes were right, and the server's CPU time.
type cost struct{ seconds, cpu float64 }

// A result holds the figures of one trial. Lists of times are in milliseconds.
type result struct {
	boot, start, reload, leave, back, churn cost
	end                                     usage
	firstAtStart, firstAtReturn             []float64   // from each session's establishment to its first route
	route, routeInChurn                     []float64   // single routes
	busy                                    [][]float64 // single routes, for each busyTask
	bfd                                     []bfdPhase
	archive                                 archiveFigures
}

// A phase is one part of the day. The routes are right and the server is idle when it ends.
type phase struct {
	name string
	on   bool
	run  func(context.Context, *result) error
}

func (t *trial) measure(ctx context.Context) (r result, err error) {
	began := time.Now()
	for _, p := range []phase{
		{"booting", true, t.boot},
		{"at the start", true, t.start},
		{"timing single routes", true, t.singleRoutes},
		{"in the reload", !t.Plain, t.reloadIRR},
		{"after clients left", true, t.leave},
		{"after clients returned", true, t.comeBack},
		{"in the churn", len(t.load.changes) > 0, t.churn},
	} {
		if !p.on {
			continue
		}
		if err := p.run(ctx, &r); err != nil {
			return r, fmt.Errorf("%s: %w", p.name, err)
		}
		_, _ = fmt.Fprintf(t.progress, "  %v, %s: done after %v and %v of CPU time\n", t.server, p.name, time.Since(began).Round(time.Second), t.process.usage().cpu)
	}
	r.end = t.process.usage()
	return r, nil
}

// timed runs work, and waits for the routes that the scenario calls for.
func (t *trial) timed(ctx context.Context, work func() error) (cost, error) {
	t.expect()
	before, start := t.process.usage(), time.Now()
	if err := work(); err != nil {
		t.fail(err) // an earlier cause stays, and says more than a broken write
		return cost{}, context.Cause(ctx)
	}
	right, after, err := t.settle(ctx)
	return cost{right.Sub(start).Seconds(), (after.cpu - before.cpu).Seconds()}, err
}

// boot waits until the server has read its configuration and its VRPs.
func (t *trial) boot(ctx context.Context, r *result) error {
	if t.cache != nil {
		select {
		case <-t.cache.served:
		case <-ctx.Done():
			return fmt.Errorf("it has not fetched the VRPs: %w", context.Cause(ctx))
		}
	}
	u, err := t.process.idle(ctx, t.quiet)
	r.boot.cpu = u.cpu.Seconds()
	if err == nil {
		err = pause(ctx, t.server.warmUp)
	}
	if err == nil && t.server.monitored {
		t.station = newStation(t.load, t.network, t.scenario)
		err = t.connectStation(ctx)
	}
	return err
}

// eachSession runs do for all the sessions of the clients at once.
func (t *trial) eachSession(clients []int, do func(client, session int) error) error {
	var group errgroup.Group
	for _, client := range clients {
		for session := range t.sessions() {
			group.Go(func() error { return do(client, session) })
		}
	}
	return group.Wait()
}

func (t *trial) sendTable(client, session int) error {
	return t.send(client, session, t.load.tables[client][session])
}

func (t *trial) join(ctx context.Context, client, session int) error {
	if err := t.connect(ctx, client, session); err != nil {
		return err
	}
	return t.sendTable(client, session)
}

// start has the clients join one by one, in a random order. Its time runs from the last one's turn.
func (t *trial) start(ctx context.Context, r *result) (err error) {
	order := rand.New(rand.NewPCG(t.Seed, 1)).Perm(t.Clients)
	if t.Stagger == 0 {
		return t.startTogether(ctx, order, r)
	}
	turns := make([]time.Duration, t.Clients)
	for i, client := range order {
		turns[client] = t.Stagger * time.Duration(i) / time.Duration(t.Clients-1)
	}
	r.start, err = t.timed(ctx, func() error {
		return t.eachSession(order, func(client, session int) error {
			if err := pause(ctx, turns[client]); err != nil {
				return err
			}
			return t.join(ctx, client, session)
		})
	})
	r.start.seconds -= t.Stagger.Seconds()
	r.firstAtStart = t.firstRoutes(order, func(sender, client int) bool { return turns[sender] < turns[client] })
	return err
}

// startTogether brings every session up before the first route is sent.
func (t *trial) startTogether(ctx context.Context, clients []int, r *result) (err error) {
	for some := range slices.Chunk(clients, 20) {
		if err := t.eachSession(some, func(client, session int) error { return t.connect(ctx, client, session) }); err != nil {
			return err
		}
	}
	if _, err := t.process.idle(ctx, t.quiet); err != nil {
		return err
	}
	r.start, err = t.timed(ctx, func() error { return t.eachSession(clients, t.sendTable) })
	return err
}

// firstRoutes returns how long the clients' sessions waited for their first route. A session
// counts only if a sender that was there before it has a route for it.
func (t *trial) firstRoutes(clients []int, earlier func(sender, client int) bool) (times []float64) {
	for _, client := range clients {
		for session := range t.sessions() {
			due := slices.ContainsFunc(t.load.offers, func(o offer) bool {
				return earlier(int(o.client), client) && t.session(t.load.bundles[o.bundle].family) == session &&
					t.scenario.sent(t.load, &o) && t.scenario.accepts(&o) && t.scenario.exports(&o, client)
			})
			if ms, had := t.clients[client].firstRouteMS(session); due && had {
				times = append(times, ms)
			}
		}
	}
	return times
}

func (t *trial) singleRoutes(ctx context.Context, r *result) (err error) {
	_, err = t.timed(ctx, func() (err error) {
		r.route, err = t.prober.oneByOne(ctx, t.probeConn(), t.probes)
		return err
	})
	return err
}

func (t *trial) reloadIRR(ctx context.Context, r *result) (err error) {
	t.scenario.fresh = true
	if err := t.configure(); err != nil {
		return err
	}
	r.reload, err = t.timed(ctx, func() error { return syscall.Kill(t.process.pid, syscall.SIGHUP) })
	return err
}

func (t *trial) flapping() (clients []int) {
	for client := range t.Clients {
		if t.flaps(client) {
			clients = append(clients, client)
		}
	}
	return clients
}

// leave closes connections without a NOTIFICATION, and with no graceful restart.
func (t *trial) leave(ctx context.Context, r *result) (err error) {
	t.scenario.flapped = true
	r.leave, err = t.timed(ctx, func() error {
		for _, client := range t.flapping() {
			t.clients[client].disconnect()
		}
		for _, client := range t.flapping() {
			for session := range t.sessions() {
				t.clients[client].tables[0].drop(client, session)
			}
		}
		return nil
	})
	return err
}

func (t *trial) comeBack(ctx context.Context, r *result) (err error) {
	t.scenario.flapped = false
	r.back, err = t.timed(ctx, func() error {
		return t.eachSession(t.flapping(), func(client, session int) error { return t.join(ctx, client, session) })
	})
	r.firstAtReturn = t.firstRoutes(t.flapping(), func(sender, _ int) bool { return !t.flaps(sender) })
	return err
}

// churn sends the changes at an even pace, and times single routes meanwhile.
func (t *trial) churn(ctx context.Context, r *result) (err error) {
	sendChanges := func() error {
		start, gap := time.Now(), t.Churn/time.Duration(len(t.load.changes))
		for i, c := range t.load.changes {
			if err := pause(ctx, time.Until(start.Add(time.Duration(i)*gap))); err != nil {
				return err
			}
			if err := t.send(c.client, t.session(c.family), c.message); err != nil {
				return err
			}
		}
		return nil
	}
	t.scenario.churned = true
	r.churn, err = t.timed(ctx, func() (err error) {
		r.routeInChurn, err = t.prober.during(ctx, t.probeConn(), sendChanges)
		return err
	})
	return err
}
