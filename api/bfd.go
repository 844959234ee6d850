package api

import (
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

func bfdToProto(b *speaker.BFDStatus, configured *config.BFD) *pb.BFD {
	out := &pb.BFD{
		State: b.State, RemoteState: b.RemoteState, Since: timeToProto(b.Since), SwitchedOff: b.SwitchedOff,
		Failures: b.Failures, LastFailure: timeToProto(b.LastFailure), LastFailureReason: b.LastFailureReason,
		Problem: b.Problem, PacketsSent: b.Sent, PacketsReceived: b.Received,
	}
	if configured != nil {
		out.Interval, out.Multiplier, out.Passive = durationpb.New(configured.Interval), uint32(configured.Multiplier), configured.Passive
	}
	if b.RemoteState != "" {
		out.TransmitInterval, out.ReceiveInterval = durationpb.New(b.TransmitInterval), durationpb.New(b.ReceiveInterval)
		out.DetectionTime, out.RemoteDetectionTime = durationpb.New(b.DetectionTime), durationpb.New(b.RemoteDetectionTime)
	}
	return out
}
