// Package web serves a speaker's state over HTTP: the looking glass, the birdwatcher API
// that Alice-LG reads, the Bird's Eye API that IXP Manager reads, Prometheus metrics, and
// health checks. It only reads, through the speaker's public queries. It limits its own
// processor time, so that any number of readers can take only a fixed share from routing.
package web

import (
	"context"
	"errors"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/speaker"
)

const (
	maxHeaderSize = 16 << 10
	readTimeout   = 10 * time.Second
	writeTimeout  = 30 * time.Second // for an answer, or for each piece of a streamed one
	idleTimeout   = time.Minute
)

// Options are what a Server cannot learn from the speaker.
type Options struct {
	Version  string
	Revision func() revision.Revision // the running one; nil where none are kept
	Log      logrus.FieldLogger

	File            func() FileState      // it may read the disk; nil where there is no file
	DroppedLogLines func() uint64         // nil where the log drops none
	Registries      func() *keeper.Report // it may read the disk; nil where nothing keeps registry data
}

// FileState compares the running configuration with its file. It gives no reasons, because
// a looking glass may be public.
type FileState struct {
	Differs      bool `json:"differs"`
	ReloadFailed bool `json:"reload_failed"`
}

// A Server follows the http section of the configuration. Calls of its methods must
// not overlap.
type Server struct {
	site     *site
	endpoint *endpoint // nil while it is off
}

// NewServer returns a server that does not listen yet.
func NewServer(s *speaker.Speaker, o Options) *Server { return &Server{site: newSite(s, o)} }

// Prepare binds the address that cfg asks for, and finish starts or abandons its use.
func (s *Server) Prepare(cfg *config.Config) (finish func(commit bool), err error) {
	var want config.HTTP
	if cfg.HTTP != nil {
		want = *cfg.HTTP
	}
	next, undo := s.endpoint, func() {}
	switch {
	case cfg.HTTP == nil:
		next = nil
	case next == nil || next.configured != want.Listen:
		next, undo, err = s.bind(want.Listen)
		if err != nil {
			return nil, fmt.Errorf("http.listen: %w", err)
		}
	}
	return func(commit bool) {
		if !commit {
			undo()
			return
		}
		s.site.profiling.Store(want.Profiling)
		s.replace(next)
	}, nil
}

// bind listens on address. If that overlaps the current address, as 0.0.0.0:8080 overlaps
// 127.0.0.1:8080, it closes the current listener first, and opens it again if the change
// fails.
func (s *Server) bind(address netip.AddrPort) (next *endpoint, undo func(), err error) {
	restore := func() {}
	next, err = listen(address)
	if old := s.endpoint; errors.Is(err, syscall.EADDRINUSE) && old != nil && old.overlaps(address) {
		s.replace(nil)
		restore = func() {
			again, err := listen(old.address())
			if err != nil {
				s.site.Log.WithError(err).Error("the looking glass has lost its address")
				return
			}
			again.configured = old.configured
			s.replace(again)
		}
		next, err = listen(address)
	}
	if err != nil {
		restore()
		return nil, nil, err
	}
	return next, func() { _ = next.listener.Close(); restore() }, nil
}

func (s *Server) replace(next *endpoint) {
	if next == s.endpoint {
		return
	}
	if s.endpoint != nil {
		s.endpoint.stop()
	}
	s.endpoint = next
	if next != nil {
		next.start(s.site.handler(), s.site.Log)
	}
}

// Addr returns the address that is bound, or the zero value while the server is off.
func (s *Server) Addr() netip.AddrPort {
	if s.endpoint == nil {
		return netip.AddrPort{}
	}
	return s.endpoint.address()
}

// Close ends every request, and waits for them.
func (s *Server) Close() {
	s.replace(nil)
	s.site.background.close()
}

// An endpoint serves one address.
type endpoint struct {
	configured netip.AddrPort
	listener   *net.TCPListener
	stop       func()
}

func listen(address netip.AddrPort) (*endpoint, error) {
	network := "tcp"
	if address.Addr().Is4() {
		network = "tcp4" // or 0.0.0.0 would open IPv6 too
	}
	listener, err := net.ListenTCP(network, net.TCPAddrFromAddrPort(address))
	if err != nil {
		return nil, err
	}
	return &endpoint{configured: address, listener: listener}, nil
}

func (e *endpoint) address() netip.AddrPort { return e.listener.Addr().(*net.TCPAddr).AddrPort() }

func (e *endpoint) overlaps(other netip.AddrPort) bool {
	own := e.address()
	return own.Port() == other.Port() && (own.Addr() == other.Addr() || own.Addr().IsUnspecified() || other.Addr().IsUnspecified())
}

func (e *endpoint) start(handler http.Handler, log logrus.FieldLogger) {
	ctx, cancel := context.WithCancel(context.Background())
	open := &connections{states: map[net.Conn]connectionState{}}
	server := &http.Server{
		Handler: handler, ConnState: open.track, BaseContext: func(net.Listener) context.Context { return ctx },
		MaxHeaderBytes: maxHeaderSize, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		ErrorLog: stdlog.New(warnings{log}, "", 0),
	}
	var accepting sync.WaitGroup
	accepting.Go(func() {
		err := server.Serve(limitedListener{e.listener, ctx, perSecond(connectionRate)})
		if ctx.Err() == nil {
			log.WithError(err).Error("the looking glass has stopped")
		}
	})
	e.stop = func() {
		cancel()
		_ = server.Close()
		accepting.Wait()
		open.served.Wait()
	}
	log.WithField("address", e.address()).Info("the looking glass is up")
}

// warnings writes the error messages of net/http to our log.
type warnings struct{ log logrus.FieldLogger }

func (w warnings) Write(line []byte) (int, error) {
	w.log.Warn(strings.TrimSpace(string(line)))
	return len(line), nil
}
