package web

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func (x *exchange) listen(address string, profiling, commit bool) error {
	cfg := &config.Config{}
	if address != "off" {
		cfg.HTTP = &config.HTTP{Listen: netip.MustParseAddrPort(address), Profiling: profiling}
	}
	finish, err := x.server.Prepare(cfg)
	if err == nil {
		finish(commit)
	}
	return err
}

func TestTheListenerFollowsTheConfiguration(t *testing.T) {
	x := newExchange(t, preamble)
	first := x.server.Addr()
	assert.Equal(t, http.StatusNotFound, x.fetch("/debug/pprof/heap").status)
	require.NoError(t, x.listen("127.0.0.1:0", true, false))
	assert.Equal(t, http.StatusNotFound, x.fetch("/debug/pprof/").status)
	require.NoError(t, x.listen("127.0.0.1:0", true, true))
	assert.Contains(t, x.get("/debug/pprof/goroutine?debug=1"), "speaker")

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer taken.Close()
	require.ErrorContains(t, x.listen(taken.Addr().String(), false, true), "http.listen: ")
	require.NoError(t, x.listen("127.0.9.9:0", false, false))
	require.NoError(t, x.listen("off", false, false))
	for _, commit := range []bool{false, true} { // an address that overlaps the present one
		require.NoError(t, x.listen(first.String(), false, commit))
		x.client.CloseIdleConnections()
		assert.Equal(t, first, x.server.Addr())
		assert.Equal(t, "ok\n", x.get("/healthz"))
	}

	require.NoError(t, x.listen("127.0.9.9:0", false, true))
	assert.Equal(t, "127.0.9.9", x.server.Addr().Addr().String())
	assert.Equal(t, http.StatusNotFound, x.fetch("/debug/pprof/heap").status)
	last := x.server.Addr()
	require.NoError(t, x.listen("off", false, true))
	_, err = net.Dial("tcp", last.String())
	assert.Error(t, err)
}

func TestReadiness(t *testing.T) {
	starting := newExchange(t, preamble+`
graceful-restart: {selection-deferral: 600s}
peers: [{address: 127.0.9.1, asn: 64510, group: members, graceful-restart: true}]`)
	assert.Equal(t, "ok\n", starting.get("/healthz"))
	assert.Equal(t, http.StatusServiceUnavailable, starting.fetch("/readyz").status)
	assert.Contains(t, starting.get("/"), "The server is starting")

	x := newExchange(t, preamble)
	require.NoError(t, x.speaker.Drain(t.Context(), true))
	assert.Contains(t, x.fetch("/readyz").body, "draining")
	require.NoError(t, x.speaker.Drain(t.Context(), false))
	for deadline := time.Now().Add(sessiontest.Timeout); x.fetch("/readyz").status != http.StatusOK; time.Sleep(50 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "it never became ready")
	}
}

func TestIdleConnectionsGiveWay(t *testing.T) {
	x := newExchange(t, preamble)
	idle := make([]net.Conn, 1000)
	for i := range idle {
		var err error
		idle[i], err = net.Dial("tcp", x.server.Addr().String())
		require.NoError(t, err)
		defer idle[i].Close()
	}
	assert.Equal(t, "ok\n", x.get("/healthz"))
	// They were closed before that request was read, so well within the read timeout.
	for _, conn := range idle[:len(idle)-maxConnections] {
		require.NoError(t, conn.SetReadDeadline(time.Now().Add(readTimeout/2)))
		_, err := conn.Read(make([]byte, 1))
		require.ErrorIs(t, err, io.EOF)
	}
}

func TestAWorkQueueTakesItsShareAndNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const span, each = 10 * time.Minute, 100 * time.Millisecond
		ctx, cancel := context.WithTimeout(t.Context(), span)
		defer cancel()
		var (
			clients         sync.WaitGroup
			worked, refused atomic.Int64
			l               = newWorkQueue(2, newCPULock())
		)
		for range 2 * maxWaiting {
			clients.Go(func() {
				for ctx.Err() == nil {
					err := l.run(ctx, func(*job) error { worked.Add(int64(each)); time.Sleep(each); return nil })
					if err != nil && ctx.Err() == nil {
						refused.Add(1)
						time.Sleep(10 * time.Second)
					}
				}
			})
		}
		clients.Wait()
		assert.InDelta(t, (span/workShare + workBurst).Seconds(), time.Duration(worked.Load()).Seconds(), 1)
		assert.Positive(t, refused.Load())
	})
}

func TestACachedValueIsShared(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var readings int
		s := cached[int]{owner: &background{ctx: t.Context()}, read: func(context.Context) (int, error) {
			time.Sleep(time.Second)
			readings++
			return readings, nil
		}}
		var clients sync.WaitGroup
		for range 100 {
			clients.Go(func() {
				n, err := s.get(t.Context())
				assert.NoError(t, err)
				assert.Equal(t, 1, n)
			})
		}
		clients.Wait()
		time.Sleep(cacheAgeFactor * time.Second)
		hurried, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		n, err := s.get(hurried)
		assert.Equal(t, 1, n)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		n, _ = s.get(t.Context())
		assert.Equal(t, 2, n)
	})
}
