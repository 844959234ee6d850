package api

import (
	"google.golang.org/grpc"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/speaker"
)

var eventKinds = map[route.UpdateKind]pb.RouteEvent_Kind{
	route.Announce: pb.RouteEvent_KIND_ANNOUNCE,
	route.Withdraw: pb.RouteEvent_KIND_WITHDRAW,
	route.EndOfRIB: pb.RouteEvent_KIND_END_OF_RIB,
}

func (s *service) WatchRoutes(request *pb.WatchRoutesRequest, stream grpc.ServerStreamingServer[pb.WatchRoutesResponse]) error {
	view, err := parseView(request.GetView())
	if err != nil {
		return err
	}
	w := watcher{options: speaker.WatchOptions{Views: route.Views(0).With(view)}}
	w.options.Families, err = parseFamilies(request.GetFamily())
	if err != nil {
		return err
	}
	w.options.Peers, err = s.peers(request.GetPeers()...)
	if err != nil {
		return err
	}
	if view == route.LocRIB && len(w.options.Peers) > 0 {
		return invalid("loc-rib belongs to no peer: name another view, or no peer")
	}
	if request.GetSkipSnapshot() {
		w.skipSnapshot = w.options.Views
	}

	out := batch[*pb.RouteEvent]{send: func(events []*pb.RouteEvent) error { return stream.Send(&pb.WatchRoutesResponse{Events: events}) }}
	w.onIdle = out.flush
	w.onPeer = func(header collector.Header, up bool) error {
		if (header.Type == collector.LocRIBPeer) != (view == route.LocRIB) {
			return nil // BMP reports every session, whatever the view
		}
		event := &pb.RouteEvent{Kind: pb.RouteEvent_KIND_PEER_DOWN, Peer: addressText(header.Address), Time: timeToProto(header.Time)}
		if up {
			event.Kind = pb.RouteEvent_KIND_PEER_UP
		}
		return out.add(event, nil)
	}
	w.onUpdate = func(m *collector.Monitoring, update route.Update) error {
		peer, at, attributes := addressText(m.Address), timeToProto(m.Time), attributesToProto(update.Attrs)
		event := func(prefix string, pathID uint32) *pb.RouteEvent {
			return &pb.RouteEvent{
				Kind: eventKinds[update.Kind], Peer: peer, Family: familyToProto(update.Family),
				Prefix: prefix, PathId: pathID, Attributes: attributes, Time: at,
			}
		}
		if update.Kind == route.EndOfRIB {
			return out.add(event("", 0), nil)
		}
		for _, r := range update.Routes {
			if err := out.add(event(r.Prefix.String(), r.PathID), update.Attrs); err != nil {
				return err
			}
		}
		return nil
	}
	return w.run(stream.Context(), s.speaker)
}
