package api

import (
	"context"
	"net/netip"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/speaker"
)

// control does something to one peer, and logs who asked for it.
func (s *service) control(ctx context.Context, peer, message, done string, action func(netip.Addr) error) error {
	address, err := s.peer(peer)
	if err != nil {
		return err
	}
	if len(message) > session.MaxShutdownMessage {
		return invalid("the shutdown message has %d bytes; the limit is %d", len(message), session.MaxShutdownMessage)
	}
	if err := action(address); err != nil {
		return err
	}
	log := s.audit(ctx).WithField("peer", address.String())
	if message != "" {
		log = log.WithField("message", message)
	}
	log.Info(done)
	return nil
}

func (s *service) EnablePeer(ctx context.Context, request *pb.EnablePeerRequest) (*pb.EnablePeerResponse, error) {
	return &pb.EnablePeerResponse{}, s.control(ctx, request.GetPeer(), "", "peer enabled", func(peer netip.Addr) error {
		return s.speaker.Enable(ctx, peer)
	})
}

func (s *service) DisablePeer(ctx context.Context, request *pb.DisablePeerRequest) (*pb.DisablePeerResponse, error) {
	return &pb.DisablePeerResponse{}, s.control(ctx, request.GetPeer(), request.GetMessage(), "peer disabled", func(peer netip.Addr) error {
		return s.speaker.Disable(ctx, peer, request.GetMessage())
	})
}

func (s *service) ResetPeer(ctx context.Context, request *pb.ResetPeerRequest) (*pb.ResetPeerResponse, error) {
	return &pb.ResetPeerResponse{}, s.control(ctx, request.GetPeer(), request.GetMessage(), "peer reset", func(peer netip.Addr) error {
		return s.speaker.Reset(ctx, peer, request.GetMessage())
	})
}

func (s *service) SoftResetPeer(ctx context.Context, request *pb.SoftResetPeerRequest) (*pb.SoftResetPeerResponse, error) {
	direction, known := map[pb.Direction]speaker.Direction{
		pb.Direction_DIRECTION_UNSPECIFIED: speaker.In | speaker.Out,
		pb.Direction_DIRECTION_IN:          speaker.In,
		pb.Direction_DIRECTION_OUT:         speaker.Out,
	}[request.GetDirection()]
	if !known {
		return nil, invalid("there is no direction %d", request.GetDirection())
	}
	return &pb.SoftResetPeerResponse{}, s.control(ctx, request.GetPeer(), "", "peer soft-reset", func(peer netip.Addr) error {
		return s.speaker.SoftReset(ctx, peer, direction)
	})
}

func (s *service) ClearCounters(ctx context.Context, request *pb.ClearCountersRequest) (*pb.ClearCountersResponse, error) {
	clearOf := func(peer netip.Addr) error { return s.speaker.ClearCounters(ctx, peer) }
	if request.GetPeer() != "" {
		return &pb.ClearCountersResponse{}, s.control(ctx, request.GetPeer(), "", "counters cleared", clearOf)
	}
	if err := clearOf(netip.Addr{}); err != nil {
		return nil, err
	}
	s.audit(ctx).Info("all counters cleared")
	return &pb.ClearCountersResponse{}, nil
}

func (s *service) Drain(ctx context.Context, request *pb.DrainRequest) (*pb.DrainResponse, error) {
	if err := s.speaker.Drain(ctx, !request.GetStop()); err != nil {
		return nil, err
	}
	s.audit(ctx).WithField("draining", !request.GetStop()).Info("drain set")
	s.settle(ctx)
	return &pb.DrainResponse{}, nil
}
