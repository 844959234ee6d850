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
	tables, err := s.at(stream.Context(), request.GetAt())
	if err != nil {
		return err
	}
	peers, err := tables.find(request.GetPeer())
	if err == nil && tables.moment != nil {
		err = stream.Send(&pb.DumpMrtResponse{Moment: tables.moment})
	}
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(dumpWriter{stream}, batchSize)
	if err := tables.DumpMRTOf(stream.Context(), view, addressesOf(peers), out); err != nil {
		return tables.worded(err)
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
