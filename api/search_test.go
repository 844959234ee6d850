package api

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/speaker"
)

func TestABadSearchIsAnInvalidArgument(t *testing.T) {
	for want, request := range map[string]*pb.ListRoutesRequest{
		"no validity 9":    {Validities: []pb.Validity{9}},
		"no ASPA state -1": {AspaStates: []pb.AspaState{-1}},
		"too complex":      {AsPaths: []string{"1.{20}$"}},
		"next hop":         {NextHop: "192.0.2"},
	} {
		err := applySearch(request, &speaker.Query{})
		assert.Equal(t, codes.InvalidArgument, status.Code(err), want)
		assert.ErrorContains(t, err, want)
	}
}
