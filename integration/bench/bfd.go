//go:build linux

package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

// Both sides use these timers.
const (
	bfdInterval   = 300 * time.Millisecond
	bfdMultiplier = 3
	bfdDetection  = bfdInterval * bfdMultiplier
)

// A bfdPhase is what was measured in one phase of -bfd.
type bfdPhase struct {
	name string
	cost
	longestSilence time.Duration
}

// applyBFD gives -bfd its server, and a thousand sessions.
func (o *options) applyBFD(flags *flag.FlagSet) error {
	if !o.bfd {
		return nil
	}
	if len(o.servers) == 0 {
		o.servers = []string{"ribglass"}
	}
	if name, _, _ := strings.Cut(o.servers[0], "="); name != "ribglass" || len(o.servers) > 1 || o.busy {
		return errors.New("-bfd measures ribglass alone, and without -busy")
	}
	clients := 500
	flags.Visit(func(f *flag.Flag) {
		if f.Name == "size" {
			clients = 0
		}
	})
	o.Clients = cmp.Or(o.Clients, clients)
	return nil
}

// measureBFD replaces the usual phases. A false alarm on either side fails the trial.
// A server with BFD never rests, so a phase ends when all routes are right.
func (t *trial) measureBFD(ctx context.Context) (r result, err error) {
	if err := t.boot(ctx, &r); err != nil {
		return r, err
	}
	routers, err := startBFDRouters(ctx, t.settings)
	if err != nil {
		return r, err
	}
	defer routers.close()
	for seen := (bfdSummary{}); seen.Up < t.Clients*t.sessions(); {
		if seen, err = routers.summary(); err == nil {
			err = pause(ctx, bfdInterval)
		}
		if err != nil {
			return r, fmt.Errorf("%d BFD sessions are up: %w", seen.Up, err)
		}
	}
	for _, p := range []struct {
		name string
		run  func(context.Context) error
	}{
		{"BFD alone", func(ctx context.Context) error { return pause(ctx, 25*t.quiet) }},
		{"Every client connects and sends its routes at once", t.loadAtOnce},
		{"A reload changes all IRR data and every export policy", t.reloadAll},
		{"A station is sent all five views", t.addStation},
	} {
		before, start := t.process.usage(), time.Now()
		t.expect()
		err := p.run(ctx)
		spent := cost{time.Since(start).Seconds(), (t.process.usage().cpu - before.cpu).Seconds()}
		seen, routersErr := routers.summary()
		if err := errors.Join(err, routersErr, seen.alarm(), t.serverAlarm(ctx)); err != nil {
			return r, fmt.Errorf("%s: %w", p.name, err)
		}
		r.bfd = append(r.bfd, bfdPhase{p.name, spent, seen.LongestSilence})
	}
	return r, nil
}

func (t *trial) loadAtOnce(ctx context.Context) error {
	clients := make([]int, t.Clients)
	for i := range clients {
		clients[i] = i
	}
	if err := t.eachSession(clients, func(client, session int) error { return t.join(ctx, client, session) }); err != nil {
		return err
	}
	return t.converge(ctx)
}

func (t *trial) reloadAll(ctx context.Context) error {
	t.scenario.fresh = !t.Plain
	if err := errors.Join(t.configure(), t.switchPolicies()); err != nil {
		return err
	}
	return t.reload(ctx)
}

func (t *trial) addStation(ctx context.Context) error {
	if err := t.replaceStation(); err != nil {
		return err
	}
	return t.dump(ctx)
}

func (t *trial) dialAPI() (*grpc.ClientConn, error) {
	return grpc.NewClient("unix://"+filepath.Join(t.settings.Dir, "api.sock"), grpc.WithTransportCredentials(insecure.NewCredentials()))
}

// serverAlarm asks the server whether every session is up, at the right speed, and has never failed.
func (t *trial) serverAlarm(ctx context.Context) error {
	conn, err := t.dialAPI()
	if err != nil {
		return err
	}
	defer conn.Close()
	reply, err := pb.NewRibglassServiceClient(conn).ListPeers(ctx, &pb.ListPeersRequest{})
	for _, p := range reply.GetPeers() {
		if b := p.GetBfd(); b.GetState() != "up" || b.GetFailures() > 0 || b.GetDetectionTime().AsDuration() != bfdDetection {
			return fmt.Errorf("a false alarm in the server for %s: %v", p.GetAddress(), b)
		}
	}
	return err
}

func reportBFD(ctx context.Context, o *options, s server, n *network, out io.Writer) error {
	l := newLoad(o.shape)
	var runs [][]bfdPhase
	for range o.runs {
		r, err := runTrial(ctx, o, s, l, n, io.Discard)
		if err != nil {
			return err
		}
		runs = append(runs, r.bfd)
	}
	text := fmt.Sprintf("%s BFD sessions at %v times %d had no false alarm. %v.\n%s.\n\n", thousands(o.Clients*o.sessions()), bfdInterval, bfdMultiplier, l.headline(), describeMachine())
	text += "| Phase | Median s | Median cores | Longest silence, ms |\n|---|--:|--:|--:|\n"
	for i, first := range runs[0] {
		var seconds, cores, silences []float64
		for _, phases := range runs {
			p := phases[i]
			seconds, cores = append(seconds, p.seconds), append(cores, p.cpu/p.seconds)
			silences = append(silences, 1000*p.longestSilence.Seconds())
		}
		text += fmt.Sprintf("| %s | %s | %.3f | %s |\n", first.name, figure(percentile(seconds, 50)), percentile(cores, 50), figure(slices.Max(silences)))
	}
	_, err := io.WriteString(out, text)
	return err
}
