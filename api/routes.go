package api

import (
	"bufio"
	"context"
	"net/netip"

	"google.golang.org/grpc"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/speaker"
)

// batchSize is about how many bytes go in one message of a stream. It is also
// all that a reader who has stopped costs, beside gRPC's own window.
const batchSize = 64 << 10

// A batch gathers items into messages.
type batch[T any] struct {
	send  func([]T) error
	items []T
	size  int
}

// add takes an item with the attributes that make up most of its size.
func (b *batch[T]) add(item T, attrs route.Attrs) error {
	b.items = append(b.items, item)
	if b.size += 100 + 3*len(attrs); b.size < batchSize {
		return nil
	}
	return b.flush()
}

func (b *batch[T]) flush() error {
	if len(b.items) == 0 {
		return nil
	}
	items := b.items
	b.items, b.size = nil, 0
	return b.send(items)
}

// eachRoute runs a query until visit fails.
func (s *service) eachRoute(ctx context.Context, q speaker.Query, limit uint64, visit func(speaker.Route) error) error {
	var visitErr error
	var seen uint64
	err := s.speaker.Routes(ctx, q, func(r speaker.Route) bool {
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
	out := batch[*pb.Route]{send: func(routes []*pb.Route) error { return stream.Send(&pb.ListRoutesResponse{Routes: routes}) }}
	err = s.eachRoute(stream.Context(), q, request.GetLimit(), func(r speaker.Route) error { return out.add(routeToProto(r), r.Attrs) })
	if err != nil {
		return err
	}
	return out.flush()
}

func (s *service) parseQuery(request *pb.ListRoutesRequest) (q speaker.Query, err error) {
	q = speaker.Query{Rejected: request.GetRejected(), OriginAS: request.GetOriginAsn()}
	if q.View, err = parseView(request.GetView()); err != nil {
		return q, err
	}
	if q.Rejected && q.View != route.AdjInPre && q.View != route.AdjOutPre {
		return q, invalid("rejected routes are in adj-in-pre or adj-out-pre, not in %s", q.View)
	}
	if q.Peer, err = s.optionalPeer(request.GetPeer()); err != nil {
		return q, err
	}
	if q.Families, err = parseFamilies(request.GetFamily()); err != nil {
		return q, err
	}
	if request.GetPrefix() != "" {
		if q.Prefix, q.Match, err = parseLookup(request.GetPrefix()); err != nil {
			return q, err
		}
	}
	if match := request.GetMatch(); match != pb.PrefixMatch_PREFIX_MATCH_UNSPECIFIED {
		if !q.Prefix.IsValid() || match < 0 || match > pb.PrefixMatch_PREFIX_MATCH_MORE_SPECIFIC {
			return q, invalid("a match is exact, longest or more-specific, and needs a prefix")
		}
		q.Match = speaker.PrefixMatch(match - 1)
	}
	list, err := parseCommunities(request.GetCommunities())
	q.Communities, q.LargeCommunities, q.ExtCommunities = list.standard, list.large, list.extended
	return q, err
}

func (s *service) Explain(ctx context.Context, request *pb.ExplainRequest) (*pb.ExplainResponse, error) {
	peer, err := s.optionalPeer(request.GetPeer())
	if err != nil {
		return nil, err
	}
	prefix, match, err := parseLookup(request.GetPrefix())
	if err != nil {
		return nil, err
	}
	if match == speaker.MatchLongest {
		if prefix, err = s.longestKnown(ctx, prefix); err != nil {
			return nil, err
		}
	}
	e, err := s.speaker.Explain(ctx, prefix, peer)
	return &pb.ExplainResponse{
		Prefix: prefix.String(), Peer: addressText(peer),
		Candidates: each(e.Candidates, func(c speaker.Candidate) *pb.Candidate {
			return &pb.Candidate{
				Route: routeToProto(c.Route), Import: verdictToProto(&c.Import), Decision: c.Decision,
				Offered: c.Offered, Export: verdictToProto(c.Export), Sent: c.Sent,
			}
		}),
		Deliveries: each(e.Deliveries, func(d speaker.Delivery) *pb.Delivery {
			return &pb.Delivery{Peer: d.Peer.String(), Sent: len(d.Sources) > 0, Sources: each(d.Sources, addressText), Rule: validText(d.Rule)}
		}),
	}, err
}

// longestKnown counts rejected routes too, since those are what people ask about.
func (s *service) longestKnown(ctx context.Context, host netip.Prefix) (netip.Prefix, error) {
	var longest netip.Prefix
	for _, view := range []route.View{route.AdjInPre, route.LocRIB} {
		err := s.speaker.Routes(ctx, speaker.Query{View: view, Prefix: host, Match: speaker.MatchLongest}, func(r speaker.Route) bool {
			if r.Prefix.Bits() > longest.Bits() {
				longest = r.Prefix
			}
			return false
		})
		if err != nil {
			return host, err
		}
	}
	if !longest.IsValid() {
		return host, nil
	}
	return longest, nil
}

func verdictToProto(v *speaker.Verdict) *pb.Verdict {
	if v == nil {
		return nil
	}
	return &pb.Verdict{
		Accepted: v.Accepted, Rule: validText(v.Rule), Reason: v.Reason, Attributes: attributesToProto(v.Attrs),
		Steps: each(v.Steps, func(step speaker.Step) *pb.Step { return &pb.Step{Rule: validText(step.Rule), Changes: step.Changes} }),
	}
}

func (s *service) DumpMrt(request *pb.DumpMrtRequest, stream grpc.ServerStreamingServer[pb.DumpMrtResponse]) error {
	view, err := parseView(request.GetView())
	if err != nil {
		return err
	}
	peer, err := s.optionalPeer(request.GetPeer())
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(dumpWriter{stream}, batchSize)
	if err := s.speaker.DumpMRT(stream.Context(), view, peer, out); err != nil {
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
