package api

import (
	"cmp"
	"context"
	"time"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/speaker"
)

const (
	maxCountedPeers          = 8
	defaultPoints, maxPoints = 500, 10_000
	defaultFlaps, maxFlaps   = 20, 1000
)

// A timeSpan has a zero since if it begins with the oldest record, and a zero until if it ends now.
type timeSpan struct {
	since, until moment.Moment
	now          time.Time
}

// parseSpan gives a span without a beginning that length, unless length is zero.
func parseSpan(since, until string, length time.Duration) (s timeSpan, err error) {
	s.now = time.Now().UTC()
	s.since, s.until, err = moment.ParseSpan(since, until, s.now)
	if err != nil {
		return s, invalid("%v", err)
	}
	if s.until.After(s.now) {
		s.until = moment.Moment{}
	}
	if s.since.IsZero() && length > 0 {
		s.since.Time = s.end().Add(-length).Truncate(time.Millisecond)
	}
	return s, nil
}

func (s timeSpan) end() time.Time { return cmp.Or(s.until.Time, s.now) }

func (s timeSpan) toProto(gaps []speaker.Gap) *pb.Span {
	return &pb.Span{Since: momentToProto(s.since), Until: momentToProto(moment.Moment{Time: s.end(), Note: s.until.Note}), Gaps: each(gaps, gapToProto)}
}

func gapToProto(g speaker.Gap) *pb.Gap {
	return &pb.Gap{
		Kind: kindNamed[pb.Gap_Kind](g.Kind.String()), Since: timeToProto(g.From), Until: timeToProto(g.To),
		Reason: validText(g.Reason()), File: validText(g.File),
	}
}

func parseLimit(name string, value uint32, usual, most int) (int, error) {
	if value > uint32(most) {
		return 0, invalid("%s is %d; the most is %d", name, value, most)
	}
	return cmp.Or(int(value), usual), nil
}

func (s *service) ListCounts(ctx context.Context, request *pb.ListCountsRequest) (*pb.ListCountsResponse, error) {
	span, err := parseSpan(request.GetSince(), request.GetUntil(), 24*time.Hour)
	if err != nil {
		return nil, err
	}
	points, err := parseLimit("points", request.GetPoints(), defaultPoints, maxPoints)
	if err != nil {
		return nil, err
	}
	everyone, err := history.Everyone(ctx, s.speaker)
	if err != nil {
		return nil, err
	}
	named, err := findPeers(everyone.Peers, request.GetPeer())
	if err != nil {
		return nil, err
	}
	if named = oncePerAddress(named); len(named) == 0 || len(named) > maxCountedPeers {
		return nil, invalid("the peer names %d sessions: name 1 to %d", len(named), maxCountedPeers)
	}
	reply := &pb.ListCountsResponse{}
	for _, p := range named {
		counts, err := s.speaker.CountHistory(ctx, p.Address, span.since.Time, span.end(), points)
		if err != nil {
			return nil, err
		}
		reply.Span = span.toProto(counts.Gaps)
		reply.Peers = append(reply.Peers, &pb.PeerCounts{
			Peer: namedPeer(everyone, p.Address),
			Samples: each(counts.Samples, func(c speaker.CountSample) *pb.CountSample {
				return &pb.CountSample{Time: timeToProto(c.Time), Established: c.Up, Received: c.Received, Rejected: c.Rejected, Sent: c.Sent}
			}),
		})
	}
	return reply, nil
}

func (s *service) ListFlaps(ctx context.Context, request *pb.ListFlapsRequest) (*pb.ListFlapsResponse, error) {
	span, err := parseSpan(request.GetSince(), request.GetUntil(), time.Hour)
	if err != nil {
		return nil, err
	}
	limit, err := parseLimit("limit", request.GetLimit(), defaultFlaps, maxFlaps)
	if err != nil {
		return nil, err
	}
	everyone, err := history.Everyone(ctx, s.speaker)
	if err != nil {
		return nil, err
	}
	flaps, err := s.speaker.Flaps(ctx, span.since.Time, span.end(), limit)
	return &pb.ListFlapsResponse{
		Span: span.toProto(flaps.Gaps),
		Prefixes: each(flaps.Prefixes, func(f speaker.PrefixFlaps) *pb.PrefixFlaps {
			return &pb.PrefixFlaps{Prefix: f.Prefix.String(), Updates: f.Updates, Withdrawals: f.Withdrawals, Peer: namedPeer(everyone, f.Peer)}
		}),
		Peers: each(flaps.Peers, func(f speaker.PeerFlaps) *pb.PeerFlaps {
			return &pb.PeerFlaps{Peer: namedPeer(everyone, f.Peer), Updates: f.Updates, Withdrawals: f.Withdrawals, LostSessions: f.SessionLosses}
		}),
	}, err
}
