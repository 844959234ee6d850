//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"google.golang.org/grpc"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

const (
	prefixesAsked = 21
	momentsAsked  = 7
)

// askThePast times questions about the history since a time, and fails if that has a gap.
func (t *trial) askThePast(ctx context.Context, since time.Time) (h historyFigures, err error) {
	if h.diskBytes, err = directorySize(filepath.Join(t.settings.Dir, "state", "archive")); err != nil {
		return h, err
	}
	conn, err := t.dialAPI()
	if err != nil {
		return h, err
	}
	defer conn.Close()
	api, random, now := pb.NewRibglassServiceClient(conn), rand.New(rand.NewPCG(t.Seed, 3)), time.Now()
	timed := func(times *[]float64, ask func() error) {
		if start := time.Now(); err == nil {
			err = ask()
			*times = append(*times, 1000*time.Since(start).Seconds())
		}
	}
	for range prefixesAsked {
		prefix := t.load.prefixes[random.IntN(len(t.load.prefixes))].String()
		timed(&h.prefix, func() error { return askHistory(ctx, api, prefix) })
		timed(&h.command, func() error { return t.runChanges(ctx, prefix) })
	}
	for i := range momentsAsked {
		at := since.Add(now.Sub(since) * time.Duration(i) / (momentsAsked - 1))
		timed(&h.views, func() error { return t.askView(ctx, api, t.prober.sender, at, i == 0 || i == momentsAsked-1) })
	}
	return h, err
}

func eachMessage[T any](stream grpc.ServerStreamingClient[T], err error, take func(*T)) error {
	for err == nil {
		var message *T
		if message, err = stream.Recv(); err == nil {
			take(message)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func askHistory(ctx context.Context, api pb.RibglassServiceClient, prefix string) error {
	var gaps []*pb.Gap
	changes := 0
	stream, err := api.ListChanges(ctx, &pb.ListChangesRequest{Prefix: prefix})
	err = eachMessage(stream, err, func(m *pb.ListChangesResponse) {
		gaps = append(gaps, m.GetSpan().GetGaps()...)
		for _, record := range m.GetRecords() {
			if record.GetChange() != nil {
				changes++
			}
		}
	})
	if err == nil && (len(gaps) > 0 || changes == 0) {
		return fmt.Errorf("the history of %s has %d changes and the gaps %v", prefix, changes, gaps)
	}
	return err
}

func (t *trial) runChanges(ctx context.Context, prefix string) error {
	command := exec.CommandContext(ctx, t.server.program, "changes", prefix, "--api", filepath.Join(t.settings.Dir, "api.sock"))
	output, err := command.CombinedOutput()
	if err == nil && !strings.Contains(string(output), "announced") {
		err = errors.New("it lists no announcement")
	}
	if err != nil {
		return fmt.Errorf("%v: %w\n%s", command, err, output)
	}
	return nil
}

// askView lists what a client was sent. At a moment of rest, that must be as much as it holds.
func (t *trial) askView(ctx context.Context, api pb.RibglassServiceClient, client int, at time.Time, atRest bool) error {
	listed, held := 0, 0
	for _, session := range t.settings.Members[client].Sessions {
		stream, err := api.ListRoutes(ctx, &pb.ListRoutesRequest{View: pb.View_VIEW_ADJ_OUT_POST, Peer: session.Address.String(), At: at.Format(time.RFC3339Nano)})
		if err := eachMessage(stream, err, func(m *pb.ListRoutesResponse) { listed += len(m.GetRoutes()) }); err != nil {
			return err
		}
	}
	c := t.clients[client]
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, offers := range c.tables[0].held {
		held += bits.OnesCount8(offers)
	}
	if atRest && listed != held {
		return fmt.Errorf("the archive has %d routes to client %d at %v, and the client holds %d", listed, client, at, held)
	}
	return nil
}
