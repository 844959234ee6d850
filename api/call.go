package api

import (
	"context"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/sirupsen/logrus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"

	"github.com/ribglass/ribglass/internal/config"
)

type callerKey struct{}

func callerOf(ctx context.Context) *caller { return ctx.Value(callerKey{}).(*caller) }

// admit decides on a call from its headers, so that the server never reads the
// request of somebody who may not make it.
func (e *endpoint) admit(ctx context.Context, call *tap.Info) (context.Context, error) {
	remote, _ := peer.FromContext(ctx)
	c := &caller{connection: remote.Addr.(*connection)}
	if secure, ok := remote.AuthInfo.(credentials.TLSInfo); ok {
		c.tls = &secure.State
	}
	if values := call.Header.Get("authorization"); len(values) > 0 {
		c.authorization = values[0]
	}
	var err error
	c.name, err = e.rules.Load().allow(c, call.FullMethodName)
	if err != nil {
		if now := time.Now().Unix(); e.refusals.Swap(now) != now { // at most one line a second
			e.log.WithFields(logrus.Fields{"caller": c.name, "method": fmt.Sprintf("%.80s", call.FullMethodName)}).
				Warn("API call refused: " + status.Convert(err).Message())
		}
		return ctx, err
	}
	return context.WithValue(ctx, callerKey{}, c), nil
}

// setRules also ends the streams that the new rules would not have allowed.
func (e *endpoint) setRules(r *rules) {
	e.rules.Store(r)
	e.listener.closeStreams(func(s *stream) bool {
		_, err := r.allow(s.caller, s.method)
		return err != nil
	})
}

func (e *endpoint) runCall(ctx context.Context, request any, call *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (reply any, err error) {
	defer e.finishCall(call.FullMethod, &err)
	// The caller may have delayed the request's body until after it lost its permission.
	c := callerOf(ctx)
	if _, err := e.rules.Load().allow(c, call.FullMethod); err != nil {
		return nil, err
	}
	if roleFor(call.FullMethod) != config.NoAccess {
		defer c.connection.busy()()
	}
	return handle(ctx, request)
}

func (e *endpoint) runStream(service any, inner grpc.ServerStream, call *grpc.StreamServerInfo, handle grpc.StreamHandler) (err error) {
	defer e.finishCall(call.FullMethod, &err)
	s := &stream{caller: callerOf(inner.Context()), method: call.FullMethod}
	defer s.caller.connection.busy()()
	if err := e.listener.addStream(s); err != nil {
		return err
	}
	defer e.listener.removeStream(s)
	if _, err := e.rules.Load().allow(s.caller, s.method); err != nil {
		return err // the rules changed before setRules could see this stream
	}

	ctx, cancel := context.WithCancel(inner.Context())
	defer cancel()
	defer context.AfterFunc(e.closing, cancel)()
	err = handle(service, timedStream{inner, ctx, s})
	if err != nil && e.closing.Err() != nil {
		return status.Error(codes.Unavailable, "the server has stopped listening")
	}
	return err
}

// timedStream notes how long a send has been waiting for its reader.
type timedStream struct {
	grpc.ServerStream
	ctx    context.Context
	stream *stream
}

func (t timedStream) Context() context.Context { return t.ctx }

func (t timedStream) SendMsg(message any) error {
	t.stream.sending.Store(new(time.Now()))
	defer t.stream.sending.Store(nil)
	return t.ServerStream.SendMsg(message)
}

// finishCall gives a call's error its gRPC code. It also recovers from a panic, which
// GoBGP's decoders can cause, so that only this call fails.
func (e *endpoint) finishCall(method string, err *error) {
	if cause := recover(); cause != nil {
		e.log.WithFields(logrus.Fields{"method": method, "stack": string(debug.Stack())}).Errorf("API call failed: %v", cause)
		*err = status.Error(codes.Internal, "the call failed; the server's log has the cause")
	}
	*err = statusOf(*err)
	if name, ok := strings.CutPrefix(method, gobgpMethods); ok && status.Code(*err) == codes.Unimplemented {
		*err = status.Errorf(codes.Unimplemented, "%s; use %s", status.Convert(*err).Message(), nativeFor(name))
	}
}
