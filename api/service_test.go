package api

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/speaker"
)

func TestListRoutes(t *testing.T) {
	r, _ := newExchange(t, "")
	type request = pb.ListRoutesRequest
	for _, test := range []struct {
		request *request
		want    string
	}{
		{&request{}, "198.18.0.0/15 198.51.100.0/24 2001:db8:a::/48 203.0.113.0/24"},
		{&request{Peer: memberB}, "198.18.0.0/15"},
		{&request{Family: pb.Family_FAMILY_IPV6_UNICAST}, "2001:db8:a::/48"},
		{&request{OriginAsn: 64520}, "198.18.0.0/15"},
		{&request{Communities: []string{"64500:666", "64500:100"}}, "198.51.100.0/24"},
		{&request{Communities: []string{"64510:1:2"}}, "2001:db8:a::/48"},
		{&request{Prefix: "203.0.113.200"}, "203.0.113.0/24"},
		{&request{Prefix: "203.0.113.128/25"}, ""},
		{&request{Prefix: "203.0.113.200", View: pb.View_VIEW_ADJ_IN_PRE}, "203.0.113.128/25"},
		{&request{Prefix: "198.0.0.0/8", Match: pb.PrefixMatch_PREFIX_MATCH_MORE_SPECIFIC}, "198.18.0.0/15 198.51.100.0/24"},
		{&request{View: pb.View_VIEW_ADJ_IN_PRE, Rejected: true}, "203.0.113.128/25"},
		{&request{View: pb.View_VIEW_ADJ_IN_POST, Peer: memberA}, "198.51.100.0/24 2001:db8:a::/48 203.0.113.0/24"},
		{&request{View: pb.View_VIEW_ADJ_OUT_PRE, Peer: memberB}, "198.51.100.0/24 2001:db8:a::/48 203.0.113.0/24"},
		{&request{View: pb.View_VIEW_ADJ_OUT_PRE, Peer: memberB, Rejected: true}, "198.51.100.0/24"},
		{&request{View: pb.View_VIEW_ADJ_OUT_POST, Peer: memberB}, "2001:db8:a::/48 203.0.113.0/24"},
	} {
		if got := strings.Join(r.prefixes(test.request), " "); got != test.want {
			t.Errorf("%v: got %q, want %q", test.request, got, test.want)
		}
	}
	if got := r.prefixes(&request{Limit: 3}); len(got) != 3 {
		t.Errorf("a limit of 3 gave %v", got)
	}
	want := &pb.RouteCounts{Family: pb.Family_FAMILY_IPV4_UNICAST, AdjInPre: 1, AdjInPost: 1, LocRib: 1, AdjOutPre: 2, AdjOutPost: 1, ExportRejected: 1}
	if got := r.peer("AS64520").GetRoutes()[0]; !proto.Equal(got, want) {
		t.Errorf("B's counts are %v, want %v", got, want)
	}
}

func TestBadRequestsGetTheirCodes(t *testing.T) {
	r := newRig(t, exchange)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer taken.Close()
	list := func(request *pb.ListRoutesRequest) error { return second(r.routes(request)) }
	apply := func(request *pb.ApplyConfigRequest) error { return second(r.ApplyConfig(r.ctx, request)) }
	change := func(change *pb.Change) error { return apply(&pb.ApplyConfigRequest{Change: change}) }
	announce := func(request *pb.AnnounceRoutesRequest) error {
		request.Prefixes = append(request.Prefixes, "2001:db8::/32")
		return second(r.AnnounceRoutes(r.ctx, request))
	}
	for want, errs := range map[codes.Code][]error{
		codes.InvalidArgument: {
			list(&pb.ListRoutesRequest{View: 6}),
			list(&pb.ListRoutesRequest{Family: -1}),
			list(&pb.ListRoutesRequest{Rejected: true}),
			list(&pb.ListRoutesRequest{Prefix: "203.0.113.1/24"}),
			list(&pb.ListRoutesRequest{Match: pb.PrefixMatch_PREFIX_MATCH_LONGEST}),
			list(&pb.ListRoutesRequest{Communities: []string{"1:70000"}}),
			second(r.Explain(r.ctx, &pb.ExplainRequest{})),
			second(r.DisablePeer(r.ctx, &pb.DisablePeerRequest{Peer: memberA, Message: strings.Repeat("x", 256)})),
			announce(&pb.AnnounceRoutesRequest{NextHop: "192.0.2.1"}),
			announce(&pb.AnnounceRoutesRequest{AsPath: []uint32{0}}),
			announce(&pb.AnnounceRoutesRequest{Prefixes: []string{"203.0.113.0/24", "nonsense"}}),
			change(nil),
			change(edit(0, pb.Edit_KIND_PEER, memberA, "")),
			change(edit(pb.Edit_ACTION_DELETE, pb.Edit_KIND_POLICY, "in", "")),
			apply(replacement("peers: [" + strings.Repeat("{address: é}, ", 2000) + "]")),
		},
		codes.NotFound: {
			list(&pb.ListRoutesRequest{Peer: "127.0.0.99"}),
			second(r.ListPeers(r.ctx, &pb.ListPeersRequest{Peers: []string{"memebrs"}})),
			second(r.GetConfig(r.ctx, &pb.GetConfigRequest{Revision: 9})),
			second(r.WithdrawRoutes(r.ctx, &pb.WithdrawRoutesRequest{Prefixes: []string{"203.0.113.0/24"}})),
			change(edit(pb.Edit_ACTION_DELETE, pb.Edit_KIND_STATION, "none", "")),
		},
		codes.AlreadyExists: {change(edit(pb.Edit_ACTION_ADD, pb.Edit_KIND_GROUP, "members", "{}"))},
		codes.Aborted:       {apply(&pb.ApplyConfigRequest{Change: replacement("").GetChange(), ExpectedRevision: 5})},
		codes.FailedPrecondition: {
			second(r.ConfirmConfig(r.ctx, &pb.ConfirmConfigRequest{})),
			apply(replacement(fmt.Sprintf("api: {listen: %q}", taken.Addr()))),
			change(&pb.Change{Change: &pb.Change_Text{Text: strings.Replace(identity, "127.0.0.1:0", taken.Addr().String(), 1) + "api: {listen: new.sock}"}}),
		},
		codes.ResourceExhausted: {apply(replacement(strings.Repeat("#", MaxRequestSize)))},
	} {
		for i, err := range errs {
			expectCode(t, fmt.Sprint("case ", i), err, want)
		}
	}
	now, err := r.GetStatus(r.ctx, &pb.GetStatusRequest{})
	if err != nil || now.GetRevision().GetNumber() != 1 || now.GetPaths() != 0 || now.GetPeers() != 2 || probe(r.dir+"/new.sock") == nil {
		t.Errorf("the refusals left %v, %v", now, err)
	}
}

func TestExplain(t *testing.T) {
	r, _ := newExchange(t, "")
	e, err := r.Explain(r.ctx, &pb.ExplainRequest{Prefix: "198.51.100.7", Peer: memberB})
	if err != nil || e.GetPrefix() != "198.51.100.0/24" || len(e.GetCandidates()) != 1 {
		t.Fatalf("%v, %v", e, err)
	}
	c := e.GetCandidates()[0]
	if !strings.Contains(c.GetImport().GetRule(), "tag") || !slices.Contains(c.GetImport().GetAttributes().GetCommunities(), "64500:100") ||
		!c.GetOffered() || c.GetSent() || !strings.Contains(c.GetExport().GetRule(), "retail-only") || e.GetDeliveries()[0].GetSent() {
		t.Errorf("%v", e)
	}
}

func TestPlanApplyAndRollBackUnderAnAssertion(t *testing.T) {
	r, _ := newExchange(t, "")
	leak := edit(pb.Edit_ACTION_PATCH, pb.Edit_KIND_PEER, memberB, "export: [accept-all]")
	retail := &pb.Sample{Count: 1, Prefixes: []string{"198.51.100.0/24"}}
	violations := &pb.ListViolationsResponse{Violations: []*pb.Violation{{Assertion: "no-retail", Peer: memberB, Routes: retail}}}
	expectViolations := func(want *pb.ListViolationsResponse) {
		t.Helper()
		r.eventually(fmt.Sprint("violations ", want), func() bool {
			got, err := r.ListViolations(r.ctx, &pb.ListViolationsRequest{})
			return err == nil && proto.Equal(got, want)
		})
	}

	plan, err := r.PlanConfig(r.ctx, &pb.PlanConfigRequest{Change: leak})
	if err != nil || len(plan.GetPeers()) != 1 || !proto.Equal(plan.GetPeers()[0].GetSent().GetGained(), retail) ||
		len(plan.GetViolations()) != 1 || plan.GetBaseRevision() != 1 || !strings.Contains(plan.GetDiff(), "\n+") {
		t.Fatalf("the plan: %v, %v", plan, err)
	}
	request := &pb.ApplyConfigRequest{Change: leak, ExpectedRevision: 1}
	refusal := status.Convert(second(r.ApplyConfig(r.ctx, request)))
	if refusal.Code() != codes.FailedPrecondition || len(refusal.Details()) != 1 || !proto.Equal(refusal.Details()[0].(proto.Message), violations) {
		t.Fatalf("unforced: %v, %v", refusal, refusal.Details())
	}
	expectViolations(&pb.ListViolationsResponse{})

	request.Force = true
	check(t, second(r.ApplyConfig(r.ctx, request)))
	expectViolations(violations)
	check(t, second(r.ApplyConfig(r.ctx, &pb.ApplyConfigRequest{Change: &pb.Change{Change: &pb.Change_Rollback{}}})))
	expectViolations(&pb.ListViolationsResponse{})

	request.ExpectedRevision, request.ConfirmWithin = 3, durationpb.New(time.Second)
	check(t, second(r.ApplyConfig(r.ctx, request)))
	r.eventually("the revert", func() bool { return r.transactions.Current().Number == 5 })
	expectViolations(&pb.ListViolationsResponse{})
	if b := r.peer(memberB); b.GetFlaps() != 0 || b.GetState() != "established" {
		t.Errorf("the changes disturbed the session: %v", b)
	}
}

func TestPeerControlIsLoggedWithItsCaller(t *testing.T) {
	r, a := newExchange(t, "")
	check(t, second(r.DisablePeer(r.ctx, &pb.DisablePeerRequest{Peer: memberA, Message: "back at ten"})))
	r.eventually("the shutdown message", func() bool {
		peers, _ := a.Peers(r.ctx)
		return peers[0].ShutdownMessage == "back at ten" && len(r.prefixes(&pb.ListRoutesRequest{})) == 1
	})
	if !r.peer(memberA).GetDisabled() {
		t.Error("the peer is not shown as disabled")
	}
	check(t, second(r.EnablePeer(r.ctx, &pb.EnablePeerRequest{Peer: memberA})))
	r.eventually("the peer's return", func() bool { return len(r.prefixes(&pb.ListRoutesRequest{})) == 4 })

	check(t, second(r.SoftResetPeer(r.ctx, &pb.SoftResetPeerRequest{Peer: memberB, Direction: pb.Direction_DIRECTION_IN})))
	r.eventually("a route refresh", func() bool { return r.peer(memberB).GetSent().GetRefresh() > 0 })
	check(t, second(r.ClearCounters(r.ctx, &pb.ClearCountersRequest{Peer: memberB})))
	if r.peer(memberB).GetDiscontinuity() == nil {
		t.Error("clearing left no discontinuity")
	}
	check(t, second(r.Drain(r.ctx, &pb.DrainRequest{})))
	r.eventually("the drain", func() bool {
		return len(r.prefixes(&pb.ListRoutesRequest{View: pb.View_VIEW_ADJ_OUT_POST, Communities: []string{"65535:0"}})) == 3
	})
	if n := strings.Count(r.log.String(), `caller="user `); n != 5 {
		t.Errorf("%d of 5 changes name their caller:\n%s", n, r.log)
	}
}

func TestAnnouncedAttributesComeBack(t *testing.T) {
	r := newRig(t, exchange)
	check(t, second(r.AnnounceRoutes(r.ctx, &pb.AnnounceRoutesRequest{
		Prefixes: []string{"192.0.2.0/24"}, NextHop: "192.0.2.9", Origin: pb.Origin_ORIGIN_EGP, AsPath: []uint32{1, 4200000000},
		Med: new(uint32(0)), LocalPref: new(uint32(7)), Communities: []string{"1:2", "1:2:3", "rt:1:2"},
	})))
	want := &pb.Attributes{
		NextHop: "192.0.2.9", Origin: pb.Origin_ORIGIN_EGP, AsPath: "1 4200000000", Med: new(uint32(0)), LocalPref: new(uint32(7)),
		Communities: []string{"1:2"}, LargeCommunities: []string{"1:2:3"}, ExtendedCommunities: []string{"rt:1:2"},
	}
	if routes, err := r.routes(&pb.ListRoutesRequest{}); err != nil || len(routes) != 1 || !proto.Equal(routes[0].GetAttributes(), want) {
		t.Errorf("got %v, %v; want %v", routes, err, want)
	}
}

func TestWatchGivesASnapshotThenChanges(t *testing.T) {
	r, a := newExchange(t, "")
	watch := func(skipSnapshot bool) (expect func(...string)) {
		stream, err := r.WatchRoutes(r.ctx, &pb.WatchRoutesRequest{
			View: pb.View_VIEW_ADJ_OUT_POST, Peers: []string{memberB}, Family: pb.Family_FAMILY_IPV4_UNICAST, SkipSnapshot: skipSnapshot,
		})
		check(t, err)
		return func(want ...string) {
			t.Helper()
			var got []string
			for len(got) < len(want) {
				reply, err := stream.Recv()
				check(t, err)
				for _, e := range reply.GetEvents() {
					got = append(got, strings.TrimSpace(strings.TrimPrefix(e.GetKind().String(), "KIND_")+" "+e.GetPrefix()))
				}
			}
			if !slices.Equal(got, want) {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
	all, changes := watch(false), watch(true)
	both := func(want string) {
		t.Helper()
		all(want)
		changes(want)
	}
	all("PEER_UP", "ANNOUNCE 203.0.113.0/24", "END_OF_RIB")
	changes("END_OF_RIB")
	r.announce(a, "192.0.2.0/24")
	both("ANNOUNCE 192.0.2.0/24")
	check(t, a.Withdraw(r.ctx, speaker.Origination{Prefix: netip.MustParsePrefix("203.0.113.0/24")}))
	both("WITHDRAW 203.0.113.0/24")
	check(t, second(r.DisablePeer(r.ctx, &pb.DisablePeerRequest{Peer: memberB})))
	both("PEER_DOWN")
}

func TestAWatchOfLocRIBNamesNoPeer(t *testing.T) {
	r, _ := newExchange(t, "")
	stream, err := r.WatchRoutes(r.ctx, &pb.WatchRoutesRequest{Family: pb.Family_FAMILY_IPV6_UNICAST})
	check(t, err)
	var got []string
	for !slices.Contains(got, "KIND_END_OF_RIB") {
		reply, err := stream.Recv()
		check(t, err)
		got = append(got, each(reply.GetEvents(), func(e *pb.RouteEvent) string { return e.GetKind().String() + e.GetPeer() })...)
	}
	if want := []string{"KIND_PEER_UP", "KIND_ANNOUNCE", "KIND_END_OF_RIB"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestHealthAndReflection(t *testing.T) {
	r := newRig(t, exchange)
	conn := r.dial()
	health, err := healthpb.NewHealthClient(conn).Check(r.ctx, &healthpb.HealthCheckRequest{Service: "ribglass.v1.RibglassService"})
	if health.GetStatus() != healthpb.HealthCheckResponse_SERVING {
		t.Errorf("health: %v, %v", health, err)
	}
	stream, err := reflectionpb.NewServerReflectionClient(conn).ServerReflectionInfo(r.ctx)
	check(t, err)
	check(t, stream.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{}}))
	reply, err := stream.Recv()
	if names := reply.String(); !strings.Contains(names, "ribglass.v1.RibglassService") || !strings.Contains(names, "apipb.GobgpApi") {
		t.Errorf("reflection lists %s, %v", names, err)
	}
}
