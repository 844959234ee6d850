// Package api serves a speaker over gRPC: the ribglass.v1 service, the part of GoBGP's v3
// API that its tools use, reflection and health. It decides who may call what, and limits
// the resources that a caller can hold. It keeps no routing state, and changes the
// configuration only through transactions.
package api

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	gobgp "github.com/osrg/gobgp/v3/api"
	"github.com/sirupsen/logrus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

// closeGrace is how long calls may take to finish once their listener is gone.
const closeGrace = 2 * time.Second

// A Server is the API of one speaker.
type Server struct {
	service *service
	log     logrus.FieldLogger
	limits  limits

	endpoint *endpoint // nil: not listening. Changed by one transaction at a time.
	running  sync.WaitGroup
}

// An endpoint is one listener with its connections.
type endpoint struct {
	location string
	log      logrus.FieldLogger
	listener *listener
	server   *grpc.Server
	rules    atomic.Pointer[rules]
	refusals atomic.Int64 // when one was last logged, in Unix seconds

	// closing ends the streams, which would otherwise never finish.
	closing     context.Context
	stopStreams context.CancelFunc
}

// NewServer returns a server that listens once Prepare has given it a configuration.
func NewServer(sp *speaker.Speaker, transactions *transaction.Manager, version string, log logrus.FieldLogger) *Server {
	return &Server{
		service: &service{speaker: sp, transactions: transactions, version: version, log: log},
		log:     log,
		limits:  defaultLimits,
	}
}

// Prepare is a transaction.Participant. It reads the certificates and binds the listener
// that a configuration asks for; finish then starts to use them, or releases them. If the
// default socket cannot be bound, that is only a warning, because routing does not depend
// on it.
func (s *Server) Prepare(cfg *config.Config) (finish func(commit bool), err error) {
	if cfg.API == nil {
		return func(commit bool) {
			if commit {
				s.replace(nil)
			}
		}, nil
	}
	rules, err := newRules(cfg.API)
	if err != nil {
		return nil, err
	}
	if s.endpoint != nil && s.endpoint.location == locationOf(cfg.API) {
		return func(commit bool) {
			if commit {
				s.endpoint.setRules(rules)
			}
		}, nil
	}
	var next *endpoint
	bound, err := listen(cfg.API)
	switch {
	case err == nil:
		next = s.newEndpoint(locationOf(cfg.API), bound, rules)
	case locationOf(cfg.API) == defaultLocation && s.endpoint == nil:
		s.log.WithError(err).Warn("running without an API; set api.listen to give this server one of its own")
	default:
		return nil, fmt.Errorf("api.listen: %w", err)
	}
	return func(commit bool) {
		if commit {
			s.replace(next)
		} else if next != nil {
			next.stopStreams()
			next.server.Stop()
			_ = bound.Close()
		}
	}, nil
}

func (s *Server) newEndpoint(location string, bound net.Listener, rules *rules) *endpoint {
	e := &endpoint{location: location, log: s.log, listener: newListener(bound, s.limits)}
	e.closing, e.stopStreams = context.WithCancel(context.Background())
	e.rules.Store(rules)
	e.server = grpc.NewServer(
		grpc.Creds(handshaker{endpoint: e}),
		grpc.InTapHandle(e.admit),
		grpc.UnaryInterceptor(e.runCall),
		grpc.StreamInterceptor(e.runStream),
		grpc.MaxRecvMsgSize(MaxRequestSize),
		grpc.MaxHeaderListSize(maxHeaderSize),
		grpc.MaxConcurrentStreams(maxCallsPerConnection),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute, Timeout: 10 * time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.WaitForHandlers(true),
	)
	pb.RegisterRibglassServiceServer(e.server, s.service)
	gobgp.RegisterGobgpApiServer(e.server, &gobgpService{native: s.service})
	checks := health.NewServer()
	checks.SetServingStatus(pb.RibglassService_ServiceDesc.ServiceName, healthpb.HealthCheckResponse_SERVING)
	healthpb.RegisterHealthServer(e.server, checks)
	reflection.Register(e.server)
	return e
}

// replace does not wait for the old endpoint to close, because one of its calls may be the
// change that moves the listener.
func (s *Server) replace(next *endpoint) {
	if old := s.endpoint; old != nil {
		_ = old.listener.Close()
		s.running.Go(old.close)
	}
	s.endpoint = next
	if next == nil {
		return
	}
	s.log.WithField("address", next.listener.Addr().String()).Info("API listening")
	s.running.Go(func() {
		err := next.server.Serve(next.listener)
		if err != nil && !errors.Is(err, net.ErrClosed) && !errors.Is(err, grpc.ErrServerStopped) {
			s.log.WithError(err).Error("the API has stopped")
		}
	})
}

func (e *endpoint) close() {
	e.stopStreams()
	e.listener.closeUnused()
	force := time.AfterFunc(closeGrace, e.listener.closeAll)
	defer force.Stop()
	e.server.GracefulStop()
}

// Close stops listening and waits for all calls. Close the transactions first,
// so that none starts another listener.
func (s *Server) Close() {
	s.replace(nil)
	s.running.Wait()
}
