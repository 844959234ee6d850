package api

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

const defaultChanges = 1000

func (s *service) ListChanges(request *pb.ListChangesRequest, stream grpc.ServerStreamingServer[pb.ListChangesResponse]) error {
	ctx := stream.Context()
	span, err := parseSpan(request.GetSince(), request.GetUntil(), 0)
	if err != nil {
		return err
	}
	everyone, err := history.Everyone(ctx, s.speaker)
	if err != nil {
		return err
	}
	q, err := s.parseChangeQuery(ctx, request, span, everyone)
	if err != nil {
		return err
	}
	timeline, err := history.Read(ctx, s.speaker, q)
	if err != nil {
		return err
	}
	first := &pb.ListChangesResponse{Span: span.toProto(timeline.Gaps), Older: timeline.Older, Peers: mentioned(timeline, everyone)}
	if q.Prefix.IsValid() {
		first.Prefix = q.Prefix.String()
	}
	if err := stream.Send(first); err != nil {
		return err
	}
	out := batch[*pb.Record]{send: func(records []*pb.Record) error { return stream.Send(&pb.ListChangesResponse{Records: records}) }}
	var peers peerTexts
	for _, r := range timeline.Records {
		record := recordToProto(r, &peers)
		out.size += proto.Size(record) // its peers may outweigh its attributes
		if err := out.add(record, nil); err != nil {
			return err
		}
	}
	return out.flush()
}

func (s *service) parseChangeQuery(ctx context.Context, request *pb.ListChangesRequest, span timeSpan, everyone *config.Config) (q speaker.ChangeQuery, err error) {
	q = speaker.ChangeQuery{Since: span.since.Time, Until: span.until.Time, Cursor: request.GetCursor()}
	q.Limit, err = parseLimit("limit", request.GetLimit(), defaultChanges, speaker.MaxChanges)
	if err != nil {
		return q, err
	}
	named, err := findPeers(everyone.Peers, request.GetPeer())
	if err != nil {
		return q, err
	}
	q.Peers = addressesOf(oncePerAddress(named))
	for _, requested := range request.GetViews() {
		view, err := parseView(requested)
		if err != nil {
			return q, err
		}
		q.Views = q.Views.With(view)
	}
	if request.GetPrefix() == "" {
		return q, nil
	}
	prefix, match, err := parseLookup(request.GetPrefix())
	if err == nil && match == speaker.MatchLongest {
		prefix, err = history.Longest(ctx, s.speaker, prefix, q.Since, q.Until)
	}
	q.Prefix = prefix
	if request.GetMoreSpecifics() {
		q.Match = speaker.MatchMoreSpecific
	}
	return q, err
}

// mentioned describes the peers that a timeline's records name.
func mentioned(t *history.Timeline, everyone *config.Config) (peers []*pb.NamedPeer) {
	seen := map[netip.Addr]bool{{}: true}
	var longest []netip.Addr
	for _, r := range t.Records {
		var addresses []netip.Addr
		if c := r.Change; c != nil {
			if !slices.Equal(c.Peers, longest) {
				addresses = slices.Clip(c.Peers)
			}
			if len(c.Peers) >= len(longest) {
				longest = c.Peers
			}
			addresses = append(addresses, c.Route.Source, c.Cause.Peer)
		} else if r.Event != nil {
			addresses = []netip.Addr{r.Event.Peer}
		}
		for _, address := range addresses {
			if !seen[address] {
				seen[address], peers = true, append(peers, namedPeer(everyone, address))
			}
		}
	}
	return peers
}

func namedPeer(everyone *config.Config, address netip.Addr) *pb.NamedPeer {
	if !address.IsValid() {
		return nil
	}
	p := cmp.Or(everyone.Peer(address), &config.Peer{})
	return &pb.NamedPeer{Address: address.String(), Asn: p.ASN, Description: validText(p.Description)}
}

// peerTexts spells each address once. The changes of a prefix name the same peers again and again.
type peerTexts struct {
	byAddress map[netip.Addr]string
	latest    []netip.Addr // of several peers
	texts     []string
}

func (p *peerTexts) of(peers []netip.Addr) []string {
	if len(peers) <= 1 {
		return each(peers, addressText)
	}
	if p.byAddress == nil {
		p.byAddress = make(map[netip.Addr]string, len(peers))
	}
	if !slices.Equal(peers, p.latest) {
		p.latest, p.texts = peers, each(peers, func(address netip.Addr) string {
			text, known := p.byAddress[address]
			if !known {
				text = addressText(address)
				p.byAddress[address] = text
			}
			return text
		})
	}
	return p.texts
}

func recordToProto(r history.Record, peers *peerTexts) *pb.Record {
	out := &pb.Record{Time: timeToProto(r.Time)}
	switch c, e := r.Change, r.Event; {
	case c != nil:
		out.Record = &pb.Record_Change{Change: &pb.RouteChange{
			Kind: kindNamed[pb.RouteChange_Kind](c.Kind.String()), View: pb.View(c.View) + 1, Peers: peers.of(c.Peers),
			Route: routeToProto(c.Route), Before: attributesToProto(c.Before), Rule: validText(c.Rule),
			Cause: &pb.Cause{
				Kind: kindNamed[pb.Cause_Kind](c.Cause.Kind.String()), Peer: addressText(c.Cause.Peer),
				Revision: c.Cause.Revision, Text: validText(c.Cause.String()),
			},
		}}
	case e != nil:
		out.Record = &pb.Record_Event{Event: &pb.Event{
			Kind: kindNamed[pb.Event_Kind](e.Kind.String()), Peer: addressText(e.Peer), Revision: e.Revision,
			Text: validText(withCause(history.EventTitle(e), e.Text)),
		}}
	default:
		out.Record = &pb.Record_Gap{Gap: gapToProto(*r.Gap)}
	}
	return out
}

// kindNamed returns the value of a Kind for the archive's word: KIND_SESSION_UP for "session-up".
func kindNamed[Kind interface {
	~int32
	protoreflect.Enum
}](word string) (kind Kind) {
	name := protoreflect.Name("KIND_" + strings.ToUpper(strings.ReplaceAll(word, "-", "_")))
	if value := kind.Descriptor().Values().ByName(name); value != nil {
		kind = Kind(value.Number())
	}
	return kind
}
