package api

import (
	"bufio"

	"google.golang.org/grpc"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func (s *service) DumpMrt(request *pb.DumpMrtRequest, stream grpc.ServerStreamingServer[pb.DumpMrtResponse]) error {
	view, err := parseView(request.GetView())
	if err != nil {
		return err
	}
	peers, err := s.peers(request.GetPeer())
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(dumpWriter{stream}, batchSize)
	if err := s.speaker.DumpMRTOf(stream.Context(), view, peers, out); err != nil {
		return err
	}
	return out.Flush()
}

type dumpWriter struct {
	stream grpc.ServerStreamingServer[pb.DumpMrtResponse]
}

func (w dumpWriter) Write(data []byte) (int, error) {
	for sent := 0; sent < len(data); sent += batchSize {
		if err := w.stream.Send(&pb.DumpMrtResponse{Data: data[sent:min(sent+batchSize, len(data))]}); err != nil {
			return sent, err
		}
	}
	return len(data), nil
}
