package api

import (
	"context"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
)

// A Process is the program around a Server.
type Process interface {
	// Restart returns the version of the program on disk, once it is certain to be run.
	Restart(ctx context.Context) (version string, err error)
	// Restarts returns how many there have been, and why the last kept the old program.
	Restarts() (count uint32, failure string)
}

// SetProcess lets the server answer Restart. It must precede Prepare.
func (s *Server) SetProcess(p Process) { s.service.process = p }

// CheckConfig does the checks of Prepare that bind no socket.
func CheckConfig(cfg *config.Config) error {
	if cfg.API == nil {
		return nil
	}
	_, err := newRules(cfg.API)
	return err
}

func (s *service) Restart(ctx context.Context, _ *pb.RestartRequest) (*pb.RestartResponse, error) {
	if s.process == nil {
		return nil, status.Error(codes.FailedPrecondition, "this server is part of another program, and cannot restart it")
	}
	reply := &pb.RestartResponse{}
	dropping, err := s.speaker.PrepareRestart(ctx)
	if err == nil {
		reply.Version, err = s.process.Restart(ctx)
	}
	if err != nil {
		s.audit(ctx).WithError(err).Error("restart refused; the server runs on")
		return nil, err
	}
	s.audit(ctx).WithField("version", reply.GetVersion()).Info("restart accepted")
	done, _ := s.process.Restarts()
	reply.Version, reply.Restarts = validText(reply.GetVersion()), done+1
	if len(dropping) > 0 {
		cause := "their sessions have no graceful restart"
		if s.speaker.Config().SelectionDeferral == 0 {
			cause = "graceful-restart.selection-deferral is off"
		}
		reply.Warnings = []string{fmt.Sprintf("peers that lose our routes for a moment, as %s: %d, such as %v", cause, len(dropping), dropping[0])}
	}
	return reply, nil
}
