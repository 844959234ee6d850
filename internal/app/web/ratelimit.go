package web

import (
	"context"
	"io"
	"net"
	"net/http"

	"golang.org/x/time/rate"
)

// These rates, per second, limit the work that is done outside the work queues. Each
// allows a burst of one second's amount. Work above the rate waits.
const (
	connectionRate = 1000
	requestRate    = 200
	decompressRate = 32 << 20 // bytes, for clients that do not take gzip
)

func perSecond(n int) *rate.Limiter { return rate.NewLimiter(rate.Limit(n), n) }

type limitedListener struct {
	net.Listener
	ctx     context.Context
	limiter *rate.Limiter
}

func (l limitedListener) Accept() (net.Conn, error) {
	if l.limiter.Wait(l.ctx) != nil {
		return nil, net.ErrClosed
	}
	return l.Listener.Accept()
}

// limitRequests delays requests above requestRate. At most one waits for each connection.
func limitRequests(next http.Handler) http.Handler {
	limiter := perSecond(requestRate)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := limiter.Wait(r.Context()); err != nil {
			refuse(w, r, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

type limitedReader struct {
	io.Reader
	ctx     context.Context
	limiter *rate.Limiter
}

func (r limitedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p[:min(len(p), r.limiter.Burst())])
	if waitErr := r.limiter.WaitN(r.ctx, n); waitErr != nil {
		return 0, waitErr
	}
	return n, err
}
