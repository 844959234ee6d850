package api

import (
	"context"
	"errors"
	"net/netip"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config/peername"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/speaker"
)

// A controlRequest names the peers that something is done to.
type controlRequest interface {
	GetPeer() string
	GetAll() bool
}

// control does something to each peer that a request names, and logs who asked for it. It
// returns their addresses. It passes over a peer whose state does not allow the action,
// and returns why; that is an error only if it leaves no peer.
func (s *service) control(ctx context.Context, request controlRequest, message, done string, action func(netip.Addr) error) (acted, passed []string, err error) {
	if request.GetPeer() == "" {
		return nil, nil, invalid("name a peer by its address, AS number, description, group or label")
	}
	peers, err := peername.New(s.transactions.Config().Peers).ForChange(request.GetPeer(), request.GetAll())
	if err != nil {
		return nil, nil, err
	}
	if len(message) > session.MaxShutdownMessage {
		return nil, nil, invalid("the shutdown message has %d bytes; the limit is %d", len(message), session.MaxShutdownMessage)
	}
	log := s.audit(ctx)
	if message != "" {
		log = log.WithField("message", message)
	}
	var refusals []error
	for _, p := range peers {
		switch err := action(p.Address); {
		case errors.Is(err, speaker.ErrUnable), errors.Is(err, speaker.ErrNotFound):
			refusals = append(refusals, err)
		case err != nil:
			return nil, nil, err
		default:
			acted = append(acted, p.Address.String())
			log.WithField("peer", p.Address.String()).Info(done)
		}
	}
	if acted == nil {
		return nil, nil, errors.Join(refusals...)
	}
	return acted, each(refusals, error.Error), nil
}

func (s *service) EnablePeer(ctx context.Context, request *pb.EnablePeerRequest) (*pb.EnablePeerResponse, error) {
	peers, _, err := s.control(ctx, request, "", "peer enabled", func(peer netip.Addr) error {
		return s.speaker.Enable(ctx, peer)
	})
	return &pb.EnablePeerResponse{Peers: peers}, err
}

func (s *service) DisablePeer(ctx context.Context, request *pb.DisablePeerRequest) (*pb.DisablePeerResponse, error) {
	peers, _, err := s.control(ctx, request, request.GetMessage(), "peer disabled", func(peer netip.Addr) error {
		return s.speaker.Disable(ctx, peer, request.GetMessage())
	})
	return &pb.DisablePeerResponse{Peers: peers}, err
}

func (s *service) ResetPeer(ctx context.Context, request *pb.ResetPeerRequest) (*pb.ResetPeerResponse, error) {
	peers, _, err := s.control(ctx, request, request.GetMessage(), "peer reset", func(peer netip.Addr) error {
		return s.speaker.Reset(ctx, peer, request.GetMessage())
	})
	return &pb.ResetPeerResponse{Peers: peers}, err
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
	peers, passed, err := s.control(ctx, request, "", "peer soft-reset", func(peer netip.Addr) error {
		return s.speaker.SoftReset(ctx, peer, direction)
	})
	return &pb.SoftResetPeerResponse{Peers: peers, Warnings: passed}, err
}

func (s *service) ClearCounters(ctx context.Context, request *pb.ClearCountersRequest) (*pb.ClearCountersResponse, error) {
	clearOf := func(peer netip.Addr) error { return s.speaker.ClearCounters(ctx, peer) }
	if request.GetPeer() != "" {
		peers, _, err := s.control(ctx, request, "", "counters cleared", clearOf)
		return &pb.ClearCountersResponse{Peers: peers}, err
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
