package api

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func TestDefaultSocket(t *testing.T) {
	path := filepath.Join(shortDir(t), "run", "api.sock")
	t.Setenv("RIBGLASS_SOCKET", path)
	defer syscall.Umask(syscall.Umask(0))
	first := newRig(t, "")
	if info, err := os.Stat(FindSocket()); err != nil || info.Mode() != fs.ModeSocket|0o660 {
		t.Errorf("the socket: %v, %v", info, err)
	}

	other := newRig(t, "")
	if !strings.Contains(other.log.String(), "another server is listening there") {
		t.Errorf("the second server's log:\n%s", other.log)
	}
	other.server.Close()
	if _, err := first.GetStatus(first.ctx, &pb.GetStatusRequest{}); err != nil {
		t.Errorf("the second server disturbed the first: %v", err)
	}

	t.Setenv("RIBGLASS_SOCKET", filepath.Join(first.dir, "main.yaml", "api.sock"))
	if third := newRig(t, ""); !strings.Contains(third.log.String(), "running without an API") {
		t.Errorf("the log of a server with no place for its socket:\n%s", third.log)
	}
}

func TestOnlyADeadSocketIsReplaced(t *testing.T) {
	path := filepath.Join(shortDir(t), "api.sock")
	killed, err := listenUnix(path)
	check(t, err)
	killed.(*net.UnixListener).SetUnlinkOnClose(false)
	check(t, killed.Close())
	next, err := listenUnix(path)
	check(t, err)
	check(t, next.Close())

	check(t, os.WriteFile(path, []byte("precious"), 0o600))
	if _, err := listenUnix(path); err == nil {
		t.Error("a regular file was replaced")
	}
}

func TestTheListenerMovesWithoutLosingTheReply(t *testing.T) {
	r := newRig(t, "api: {listen: old.sock}")
	check(t, second(r.ApplyConfig(r.ctx, replacement("api: {listen: new.sock}"))))
	if err := probe(filepath.Join(r.dir, "old.sock")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the old socket: %v", err)
	}
	check(t, probe(filepath.Join(r.dir, "new.sock")))
}

func TestIdleConnectionsCannotLockCallersOut(t *testing.T) {
	r := newRig(t, "api: {listen: '127.0.0.1:0'}")
	watch, err := r.WatchRoutes(r.ctx, &pb.WatchRoutesRequest{})
	check(t, err)
	idle := make([]net.Conn, 1000)
	check(t, second(watch.Recv()))
	for i := range idle {
		idle[i], err = net.Dial("tcp", r.target())
		check(t, err)
		defer idle[i].Close()
	}
	check(t, second(pb.NewRibglassServiceClient(r.dial()).AnnounceRoutes(r.ctx, &pb.AnnounceRoutesRequest{Prefixes: []string{"192.0.2.0/24"}})))
	for seen := ""; !strings.Contains(seen, "192.0.2.0/24"); {
		reply, err := watch.Recv()
		check(t, err)
		seen = reply.String()
	}
	l := r.server.endpoint.listener
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.connections) > defaultLimits.connections {
		t.Errorf("%d connections are held", len(l.connections))
	}
}

func TestClientsThatNeverReadHoldUpNobody(t *testing.T) {
	r := newRig(t, exchange, func(s *Server) { s.limits.streams, s.limits.stall = 2, 0 })
	const routes = 20_000
	announce := &pb.AnnounceRoutesRequest{}
	for i := range routes {
		announce.Prefixes = append(announce.Prefixes, fmt.Sprintf("10.%d.%d.0/24", i/256, i%256))
	}
	check(t, second(r.AnnounceRoutes(r.ctx, announce)))

	// A fixed window keeps gRPC from reading the whole table on the client's behalf.
	deaf := pb.NewRibglassServiceClient(r.dial(grpc.WithStaticStreamWindowSize(64<<10), grpc.WithStaticConnWindowSize(1<<20)))
	listing, err := deaf.ListRoutes(r.ctx, &pb.ListRoutesRequest{})
	check(t, err)
	watch, err := deaf.WatchRoutes(r.ctx, &pb.WatchRoutesRequest{})
	check(t, err)
	check(t, second(listing.Header()))
	check(t, second(watch.Header()))

	check(t, second(r.WithdrawRoutes(r.ctx, &pb.WithdrawRoutesRequest{Prefixes: announce.GetPrefixes()[:1]})))
	check(t, second(r.ApplyConfig(r.ctx, &pb.ApplyConfigRequest{Change: edit(pb.Edit_ACTION_DELETE, pb.Edit_KIND_PEER, memberA, "")})))
	r.eventually("a listing in place of the stalled streams", func() bool {
		got, err := r.routes(&pb.ListRoutesRequest{})
		if status.Code(err) != codes.ResourceExhausted && len(got) != routes-1 {
			t.Fatalf("%d routes, %v", len(got), err)
		}
		return err == nil
	})
	for err == nil {
		_, err = listing.Recv()
	}
	if errors.Is(err, io.EOF) {
		t.Error("a listing that was cut short ended as if it were whole")
	}
}

func TestStreamsAreLimited(t *testing.T) {
	r := newRig(t, exchange, func(s *Server) { s.limits.streams = 1 })
	for _, want := range []codes.Code{codes.OK, codes.ResourceExhausted} {
		watch, err := r.WatchRoutes(r.ctx, &pb.WatchRoutesRequest{})
		check(t, err)
		expectCode(t, "a watch", second(watch.Recv()), want)
	}
}
