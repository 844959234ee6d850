package web

import (
	"context"
	stdlog "log"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"
)

const (
	maxHeaderSize = 16 << 10
	readTimeout   = 10 * time.Second
	writeTimeout  = 30 * time.Second // for an answer, or for each piece of a streamed one
	idleTimeout   = time.Minute
)

// An endpoint serves one address.
type endpoint struct {
	configured netip.AddrPort
	listener   *net.TCPListener
	access     atomic.Pointer[access]
	stop       func() // nil unless it is serving
}

func (e *endpoint) listen(address netip.AddrPort) error {
	network := "tcp"
	if address.Addr().Is4() {
		network = "tcp4" // or 0.0.0.0 would open IPv6 too
	}
	listener, err := net.ListenTCP(network, net.TCPAddrFromAddrPort(address))
	if err == nil {
		e.listener = listener
	}
	return err
}

func (e *endpoint) address() netip.AddrPort { return e.listener.Addr().(*net.TCPAddr).AddrPort() }

func (e *endpoint) overlaps(other netip.AddrPort) bool {
	own := e.address()
	return own.Port() == other.Port() && (own.Addr() == other.Addr() || own.Addr().IsUnspecified() || other.Addr().IsUnspecified())
}

func (e *endpoint) start(s *site) {
	ctx, cancel := context.WithCancel(context.Background())
	open := &connections{states: map[net.Conn]connectionState{}}
	server := &http.Server{
		Handler: s.handler(e.access.Load), ConnState: open.track, BaseContext: func(net.Listener) context.Context { return ctx },
		MaxHeaderBytes: maxHeaderSize, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		ErrorLog: stdlog.New(warnings{s.Log}, "", 0),
	}
	var accepting sync.WaitGroup
	accepting.Go(func() {
		err := server.Serve(limitedListener{e.listener, ctx, perSecond(connectionRate)})
		if ctx.Err() == nil {
			s.Log.WithError(err).Error("the looking glass has stopped")
		}
	})
	e.stop = func() {
		cancel()
		_ = server.Close()
		accepting.Wait()
		open.served.Wait()
	}
	s.Log.WithFields(logrus.Fields{"address": e.address(), "public": e.access.Load().public}).Info("the looking glass is up")
}

// close ends every request, and waits for them.
func (e *endpoint) close() {
	if e.stop != nil {
		e.stop()
		e.stop = nil
	}
	_ = e.listener.Close()
}

// warnings writes the error messages of net/http to our log.
type warnings struct{ log logrus.FieldLogger }

func (w warnings) Write(line []byte) (int, error) {
	w.log.Warn(strings.TrimSpace(string(line)))
	return len(line), nil
}
