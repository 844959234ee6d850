package web

import (
	"context"
	"io"
	"net"
	"net/http"

	"golang.org/x/time/rate"
)

// The work that no lane covers is cheap, but not free. Past these rates, each with a
// second's worth in hand, it waits.
const (
	connectionRate = 1000
	requestRate    = 200
	unpackRate     = 32 << 20 // bytes, for clients that do not take gzip
)

func perSecond(n int) *rate.Limiter { return rate.NewLimiter(rate.Limit(n), n) }

type pacedListener struct {
	net.Listener
	ctx  context.Context
	pace *rate.Limiter
}

func (l pacedListener) Accept() (net.Conn, error) {
	if l.pace.Wait(l.ctx) != nil {
		return nil, net.ErrClosed
	}
	return l.Listener.Accept()
}

// pacedRequests has at most one request waiting for each connection.
func pacedRequests(next http.Handler) http.Handler {
	pace := perSecond(requestRate)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := pace.Wait(r.Context()); err != nil {
			refuse(w, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

type pacedReader struct {
	io.Reader
	ctx  context.Context
	pace *rate.Limiter
}

func (r pacedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p[:min(len(p), r.pace.Burst())])
	if late := r.pace.WaitN(r.ctx, n); late != nil {
		return 0, late
	}
	return n, err
}
