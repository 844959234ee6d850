package api

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// The commands' tests cover the rest of the past. They send only exact times, and ask for no counts.
func TestCountsAndTypedTimes(t *testing.T) {
	r := newRig(t, exchange+"archive: true\n")
	a := sessiontest.Dial(t, r.speaker.Addrs()[0], sessiontest.Options{Address: netip.MustParseAddr(memberA), ASN: 64510})
	a.Announce(sessiontest.Attrs("192.0.2.10", 64510), "203.0.113.0/24", "203.0.113.0/25")

	var counts *pb.ListCountsResponse
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		var err error
		counts, err = r.ListCounts(r.ctx, &pb.ListCountsRequest{Peer: "AS64510", Since: "1h ago"})
		require.NoError(t, err)
		samples := counts.GetPeers()[0].GetSamples()
		require.NotEmpty(t, samples)
		last := samples[len(samples)-1]
		assert.Equal(t, []any{true, uint64(2), uint64(1), uint64(0)}, []any{last.GetEstablished(), last.GetReceived(), last.GetRejected(), last.GetSent()})
	}, sessiontest.Timeout, 20*time.Millisecond)
	span := counts.GetSpan()
	assert.Equal(t, time.Hour, span.GetUntil().GetTime().AsTime().Sub(span.GetSince().GetTime().AsTime()).Truncate(time.Second))
	require.Len(t, span.GetGaps(), 1)
	assert.Equal(t, pb.Gap_KIND_BEFORE, span.GetGaps()[0].GetKind())

	e, err := r.Explain(r.ctx, &pb.ExplainRequest{Prefix: "203.0.113.0/25", At: time.Now().UTC().Format("15:04:05.000000")})
	require.NoError(t, err)
	assert.Regexp(t, ` UTC$`, e.GetMoment().GetText())
	assert.Equal(t, "in/too-long", e.GetCandidates()[0].GetImport().GetRule())

	for at, code := range map[string]codes.Code{"soon": codes.InvalidArgument, "2199-01-01": codes.InvalidArgument, "2h ago": codes.OutOfRange} {
		_, err := r.Explain(r.ctx, &pb.ExplainRequest{Prefix: "203.0.113.0/24", At: at})
		expectCode(t, at, err, code)
	}
	for _, request := range []*pb.ListCountsRequest{{}, {Peer: memberA, Points: maxPoints + 1}, {Peer: memberA, Until: "soon"}} {
		_, err := r.ListCounts(r.ctx, request)
		expectCode(t, request.String(), err, codes.InvalidArgument)
	}
}
