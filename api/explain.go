package api

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/advice"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func (s *service) Explain(ctx context.Context, request *pb.ExplainRequest) (*pb.ExplainResponse, error) {
	tables, err := s.at(ctx, request.GetAt())
	if err != nil {
		return nil, err
	}
	named, err := tables.find(request.GetPeer())
	if err != nil {
		return nil, err
	}
	prefix, match, err := parseLookup(request.GetPrefix())
	if err != nil {
		return nil, err
	}
	if match == speaker.MatchLongest {
		prefix, err = tables.longestKnown(ctx, prefix)
		if err != nil {
			return nil, tables.worded(err)
		}
	}
	e, err := tables.explainTo(ctx, prefix, carrying(named, prefix))
	var adviser *advice.Adviser
	if tables.moment == nil { // today's ROAs and sets would not explain a verdict of the past
		adviser = &advice.Adviser{Config: s.transactions.Config(), ROAs: s.speaker.ROAs(prefix), Now: time.Now(), Audience: advice.Operator}
	}
	return &pb.ExplainResponse{
		Prefix: prefix.String(), Peer: addressText(e.Peer), Moment: tables.moment,
		Candidates: each(e.Candidates, func(c speaker.Candidate) *pb.Candidate {
			return &pb.Candidate{
				Route: routeToProto(c.Route), Import: verdictToProto(&c.Import, adviser.Import(&c)), Decision: c.Decision,
				Offered: c.Offered, Export: verdictToProto(c.Export, adviser.Export(&c)), Sent: c.Sent, Aspa: findingToProto(c.ASPA),
			}
		}),
		Deliveries: each(e.Deliveries, func(d speaker.Delivery) *pb.Delivery {
			return &pb.Delivery{Peer: d.Peer.String(), Sent: len(d.Sources) > 0, Sources: each(d.Sources, addressText), Rule: validText(d.Rule)}
		}),
	}, tables.worded(err)
}

// carrying returns the addresses of the peers that have the prefix's family, or of all of them if none has.
func carrying(peers []*config.Peer, prefix netip.Prefix) []netip.Addr {
	lacks := func(p *config.Peer) bool { return !p.Families.Has(route.PrefixFrom(prefix).Family) }
	if some := slices.DeleteFunc(slices.Clone(peers), lacks); len(some) > 0 {
		peers = some
	}
	return each(peers, addressOf)
}

// explainTo follows the paths to the first peer, and has a delivery for each.
func (t *tablesAt) explainTo(ctx context.Context, prefix netip.Prefix, peers []netip.Addr) (speaker.Explanation, error) {
	e, err := t.Explain(ctx, prefix, cmp.Or(peers...))
	if err != nil || len(peers) < 2 {
		return e, err
	}
	all, err := t.Explain(ctx, prefix, netip.Addr{})
	e.Deliveries = slices.DeleteFunc(all.Deliveries, func(d speaker.Delivery) bool { return !slices.Contains(peers, d.Peer) })
	return e, err
}

// longestKnown counts rejected routes too, since those are what people ask about.
func (t *tablesAt) longestKnown(ctx context.Context, host netip.Prefix) (netip.Prefix, error) {
	var longest netip.Prefix
	for _, view := range []route.View{route.AdjInPre, route.LocRIB} {
		err := t.Routes(ctx, speaker.Query{View: view, Prefix: host, Match: speaker.MatchLongest}, func(r speaker.Route) bool {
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

func verdictToProto(v *speaker.Verdict, a *advice.Advice) *pb.Verdict {
	if v == nil {
		return nil
	}
	return &pb.Verdict{
		Accepted: v.Accepted, Rule: validText(v.Rule), Reason: v.Reason, Attributes: attributesToProto(v.Attrs), Advice: adviceToProto(a),
		Steps: each(v.Steps, func(step speaker.Step) *pb.Step { return &pb.Step{Rule: validText(step.Rule), Changes: step.Changes} }),
	}
}

func adviceToProto(a *advice.Advice) *pb.Advice {
	if a == nil {
		return nil
	}
	return &pb.Advice{
		Findings: each(a.Findings, validText), Actions: each(a.Actions, validText),
		Roas: each(a.ROAs, func(r speaker.ROA) *pb.Roa {
			return &pb.Roa{Prefix: r.Prefix.String(), MaxLength: uint32(r.MaxLength), Asn: r.ASN}
		}),
		Sets: each(a.Sets, func(s advice.Set) *pb.LackingSet {
			return &pb.LackingSet{Name: validText(s.Name), Irr: s.IRR, Fetched: timeToProto(s.Fetched), Files: each(s.Files, validText)}
		}),
	}
}
