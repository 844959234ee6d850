package api

import (
	"context"
	"net/netip"

	"google.golang.org/grpc"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// eachRoute runs a query until visit fails.
func eachRoute(ctx context.Context, tables history.Tables, q speaker.Query, peers []netip.Addr, limit uint64, visit func(speaker.Route) error) error {
	var visitErr error
	var seen uint64
	err := tables.RoutesOf(ctx, q, peers, func(r speaker.Route) bool {
		visitErr = visit(r)
		seen++
		return visitErr == nil && seen != limit
	})
	if visitErr != nil {
		return visitErr
	}
	return err
}

func (s *service) ListRoutes(request *pb.ListRoutesRequest, stream grpc.ServerStreamingServer[pb.ListRoutesResponse]) error {
	q, err := s.parseQuery(request)
	if err != nil {
		return err
	}
	tables, err := s.at(stream.Context(), request.GetAt())
	if err != nil {
		return err
	}
	peers, err := tables.find(request.GetPeer())
	if err == nil && tables.moment != nil {
		err = stream.Send(&pb.ListRoutesResponse{Moment: tables.moment})
	}
	if err != nil {
		return err
	}
	out := batch[*pb.Route]{send: func(routes []*pb.Route) error { return stream.Send(&pb.ListRoutesResponse{Routes: routes}) }}
	err = eachRoute(stream.Context(), tables, q, addressesOf(peers), request.GetLimit(), func(r speaker.Route) error { return out.add(routeToProto(r), r.Attrs) })
	if err != nil {
		return tables.worded(err)
	}
	return out.flush()
}

func (s *service) parseQuery(request *pb.ListRoutesRequest) (q speaker.Query, err error) {
	q = speaker.Query{Rejected: request.GetRejected()}
	q.View, err = parseView(request.GetView())
	if err != nil {
		return q, err
	}
	if q.Rejected && q.View != route.AdjInPre && q.View != route.AdjOutPre {
		return q, invalid("rejected routes are in adj-in-pre or adj-out-pre, not in %s", q.View)
	}
	q.Families, err = parseFamilies(request.GetFamily())
	if err != nil {
		return q, err
	}
	if request.GetPrefix() != "" {
		q.Prefix, q.Match, err = parseLookup(request.GetPrefix())
		if err != nil {
			return q, err
		}
	}
	if match := request.GetMatch(); match != pb.PrefixMatch_PREFIX_MATCH_UNSPECIFIED {
		if !q.Prefix.IsValid() || match < 0 || match > pb.PrefixMatch_PREFIX_MATCH_MORE_SPECIFIC {
			return q, invalid("a match is exact, longest or more-specific, and needs a prefix")
		}
		q.Match = speaker.PrefixMatch(match - 1)
	}
	err = applySearch(request, &q)
	return q, err
}
