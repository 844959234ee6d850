package api

import (
	"context"
	"net/netip"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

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
		prefix, err = s.longestKnown(ctx, prefix)
		if err != nil {
			return nil, err
		}
	}
	e, err := s.speaker.Explain(ctx, prefix, peer)
	return &pb.ExplainResponse{
		Prefix: prefix.String(), Peer: addressText(peer),
		Candidates: each(e.Candidates, func(c speaker.Candidate) *pb.Candidate {
			return &pb.Candidate{
				Route: routeToProto(c.Route), Import: verdictToProto(&c.Import), Decision: c.Decision,
				Offered: c.Offered, Export: verdictToProto(c.Export), Sent: c.Sent, Aspa: findingToProto(c.ASPA),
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

func findingToProto(f *speaker.ASPAFinding) *pb.AspaFinding {
	if f == nil {
		return nil
	}
	return &pb.AspaFinding{Procedure: f.Procedure, Reason: f.Reason, Hops: each(f.Hops, func(h speaker.ASPAHop) *pb.AspaHop {
		return &pb.AspaHop{CustomerAsn: h.Customer, NextAsn: h.Next, HasRecord: h.HasRecord, Providers: h.Providers}
	})}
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
