//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

// A busyTask is long work that ribglass must do without delaying routes. Only run is timed.
type busyTask struct {
	name    string
	prepare func(*trial) error
	run     func(*trial, context.Context) error
}

// The dump comes last, because its station stays connected.
var busyTasks = []busyTask{
	{fmt.Sprint(httpReaders, " readers crowd the looking glass"), func(*trial) error { return nil }, (*trial).loadLookingGlass},
	{"Loc-RIB is listed through the API", func(*trial) error { return nil }, (*trial).list},
	{"a reload changes every client's export policy", (*trial).switchPolicies, (*trial).reload},
	{"a station is sent all five views", (*trial).replaceStation, (*trial).dump},
}

// measureBusy repeats each task until enough single routes have been timed during it.
func (t *trial) measureBusy(ctx context.Context) ([][]float64, error) {
	times := make([][]float64, len(busyTasks))
	for i, c := range busyTasks {
		for len(times[i]) < t.probes {
			if err := c.prepare(t); err != nil {
				return nil, err
			}
			if _, err := t.process.idle(ctx, t.quiet); err != nil {
				return nil, err
			}
			more, err := t.prober.during(ctx, t.probeConn(), func() error { return c.run(t, ctx) })
			if err != nil {
				return nil, fmt.Errorf("while %s: %w", c.name, err)
			}
			times[i] = append(times[i], more...)
		}
	}
	return times, nil
}

func (t *trial) list(ctx context.Context) error {
	conn, err := t.dialAPI()
	if err != nil {
		return err
	}
	defer conn.Close()
	stream, err := pb.NewRibglassServiceClient(conn).ListRoutes(ctx, &pb.ListRoutesRequest{View: pb.View_VIEW_LOC_RIB})
	listed, probes := 0, fmt.Sprint(probeOctet, ".")
	for err == nil {
		var page *pb.ListRoutesResponse
		page, err = stream.Recv()
		for _, r := range page.GetRoutes() {
			if !strings.HasPrefix(r.GetPrefix(), probes) {
				listed++
			}
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	want := newTable(t.load, locRIB, nobody)
	want.expect(t.scenario)
	if listed != want.wanted() {
		return fmt.Errorf("%d prefixes were listed, not %d", listed, want.wanted())
	}
	return nil
}

func (t *trial) switchPolicies() error {
	t.scenario.policies = !t.scenario.policies
	t.settings.Policies = t.scenario.policies
	t.expect()
	return t.server.configure(t.settings)
}

func (t *trial) reload(ctx context.Context) error {
	if err := syscall.Kill(t.process.pid, syscall.SIGHUP); err != nil {
		return err
	}
	return t.converge(ctx)
}

func (t *trial) replaceStation() error {
	if t.station != nil {
		t.station.disconnect()
	}
	t.station = newStation(t.load, t.network, t.scenario)
	t.settings.Station = true
	if err := t.server.configure(t.settings); err != nil {
		return err
	}
	return syscall.Kill(t.process.pid, syscall.SIGHUP)
}

func (t *trial) dump(ctx context.Context) error {
	if err := t.connectStation(ctx); err != nil {
		return err
	}
	return t.converge(ctx)
}
