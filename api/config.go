package api

import (
	"context"
	"fmt"
	"net/netip"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/speaker"
)

var editKinds = map[pb.Edit_Kind]config.Kind{
	pb.Edit_KIND_PEER:       config.KindPeer,
	pb.Edit_KIND_GROUP:      config.KindGroup,
	pb.Edit_KIND_POLICY:     config.KindPolicy,
	pb.Edit_KIND_PREFIX_SET: config.KindPrefixSet,
	pb.Edit_KIND_STATION:    config.KindStation,
}

var editActions = map[pb.Edit_Action]transaction.Action{
	pb.Edit_ACTION_ADD:    transaction.Add,
	pb.Edit_ACTION_UPDATE: transaction.Update,
	pb.Edit_ACTION_DELETE: transaction.Delete,
	pb.Edit_ACTION_PATCH:  transaction.Patch,
}

func parseChange(change *pb.Change) (transaction.Change, error) {
	switch c := change.GetChange().(type) {
	case *pb.Change_Text:
		return transaction.Replace([]byte(c.Text), fmt.Sprintf("%.200s", change.GetName())), nil
	case *pb.Change_Rollback:
		return transaction.Rollback(c.Rollback), nil
	case *pb.Change_Edits:
		var edits []transaction.Edit
		for i, edit := range c.Edits.GetEdits() {
			kind, knownKind := editKinds[edit.GetKind()]
			action, knownAction := editActions[edit.GetAction()]
			if !knownKind || !knownAction || edit.GetName() == "" {
				return nil, invalid("edits[%d] needs an action, a kind and a name", i)
			}
			edits = append(edits, transaction.Edit{Action: action, Kind: kind, Name: edit.GetName(), Value: edit.GetValue(), All: edit.GetAll()})
		}
		return transaction.Edits(edits...), nil
	default:
		return nil, invalid("the change needs one of text, edits and rollback")
	}
}

func (s *service) GetConfig(ctx context.Context, request *pb.GetConfigRequest) (*pb.GetConfigResponse, error) {
	var shown transaction.Shown
	var err error
	switch kind, known := editKinds[request.GetKind()]; {
	case known:
		shown, err = s.transactions.ShowItems(ctx, request.GetRevision(), kind, request.GetName())
	case request.GetKind() != pb.Edit_KIND_UNSPECIFIED || request.GetName() != "":
		err = invalid("a part of the configuration is named by a known kind, and perhaps a name")
	default:
		shown, err = s.transactions.Show(ctx, request.GetRevision())
	}
	return &pb.GetConfigResponse{Revision: revisionToProto(shown.Revision), Text: shown.Text, Diff: shown.Diff}, err
}

func (s *service) ListRevisions(context.Context, *pb.ListRevisionsRequest) (*pb.ListRevisionsResponse, error) {
	return &pb.ListRevisionsResponse{Revisions: each(s.transactions.History(), revisionToProto)}, nil
}

func (s *service) PlanConfig(ctx context.Context, request *pb.PlanConfigRequest) (*pb.PlanConfigResponse, error) {
	change, err := parseChange(request.GetChange())
	if err != nil {
		return nil, err
	}
	result, plan, err := s.transactions.Plan(ctx, change)
	return &pb.PlanConfigResponse{
		BaseRevision: result.Revision.Number, Changed: result.Changed, Diff: result.Diff(), Warnings: warningsOf(result),
		LocRib: differenceToProto(plan.LocRIB), Violations: violationsToProto(plan.Violations),
		Peers: each(plan.Peers, func(p speaker.PeerPlan) *pb.PeerPlan {
			return &pb.PeerPlan{
				Peer: p.Peer.String(), Added: p.Added, Removed: p.Removed, SessionReset: p.Reset,
				Accepted: differenceToProto(p.Accepted), Sent: differenceToProto(p.Sent),
			}
		}),
		Bounces: each(plan.Bounces, func(b speaker.Bounce) *pb.Bounce { return &pb.Bounce{Station: b.Station, Peer: addressText(b.Peer)} }),
	}, err
}

func (s *service) ApplyConfig(ctx context.Context, request *pb.ApplyConfigRequest) (*pb.ApplyConfigResponse, error) {
	change, err := parseChange(request.GetChange())
	if err != nil {
		return nil, err
	}
	result, err := s.apply(ctx, change, transaction.Options{
		Comment: request.GetComment(), Expected: request.GetExpectedRevision(),
		Force: request.GetForce(), ConfirmWithin: request.GetConfirmWithin().AsDuration(),
	})
	return &pb.ApplyConfigResponse{Revision: revisionToProto(result.Revision), Changed: result.Changed, Diff: result.Diff(), Warnings: warningsOf(result)}, err
}

func (s *service) ReloadConfig(ctx context.Context, request *pb.ReloadConfigRequest) (*pb.ReloadConfigResponse, error) {
	result, err := s.transactions.Reload(ctx, request.GetSetsOnly(), transaction.Options{Caller: callerOf(ctx).name})
	if err != nil {
		return nil, err
	}
	s.settle(ctx)
	return &pb.ReloadConfigResponse{Revision: revisionToProto(result.Revision), Changed: result.Changed, Diff: result.Diff(), Warnings: warningsOf(result)}, nil
}

func warningsOf(result transaction.Result) []string {
	return each(result.Warnings(), func(p config.Problem) string { return validText(p.String()) })
}

func (s *service) apply(ctx context.Context, change transaction.Change, o transaction.Options) (transaction.Result, error) {
	o.Caller = callerOf(ctx).name
	result, err := s.transactions.Apply(ctx, change, o)
	if err == nil {
		s.settle(ctx)
	}
	return result, err
}

func (s *service) ConfirmConfig(ctx context.Context, request *pb.ConfirmConfigRequest) (*pb.ConfirmConfigResponse, error) {
	r, err := s.transactions.Confirm(ctx, request.GetRevision(), callerOf(ctx).name)
	return &pb.ConfirmConfigResponse{Revision: revisionToProto(r)}, err
}

func (s *service) ListViolations(ctx context.Context, _ *pb.ListViolationsRequest) (*pb.ListViolationsResponse, error) {
	violations, err := s.speaker.Violations(ctx)
	return &pb.ListViolationsResponse{Violations: violationsToProto(violations)}, err
}

func revisionToProto(r revision.Revision) *pb.Revision {
	return &pb.Revision{
		Number: r.Number, Time: timeToProto(r.Time), Caller: validText(r.Caller), Summary: validText(r.Summary),
		Comment: r.Comment, ConfirmBy: timeToProto(r.ConfirmBy),
	}
}

func violationsToProto(violations []speaker.Violation) []*pb.Violation {
	return each(violations, func(v speaker.Violation) *pb.Violation {
		return &pb.Violation{Assertion: validText(v.Assertion), Peer: v.Peer.String(), Routes: sampleToProto(v.Routes)}
	})
}

func differenceToProto(d speaker.Difference) *pb.Difference {
	return &pb.Difference{Gained: sampleToProto(d.Gained), Lost: sampleToProto(d.Lost), Changed: sampleToProto(d.Changed)}
}

func sampleToProto(s speaker.Sample) *pb.Sample {
	return &pb.Sample{Count: uint32(s.Count), Prefixes: each(s.Prefixes, netip.Prefix.String)}
}
