package api

import (
	"slices"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/search"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// applySearch adds a request's conditions on attributes and states to q.
func applySearch(request *pb.ListRoutesRequest, q *speaker.Query) error {
	terms := search.Terms{
		OriginAS: request.GetOriginAsn(), Paths: request.GetAsPaths(), Communities: request.GetCommunities(), NextHop: request.GetNextHop(),
	}
	for _, wanted := range request.GetValidities() {
		before := len(terms.RPKI)
		for state, codes := range validityCodes {
			if codes.native == wanted {
				terms.RPKI = append(terms.RPKI, route.Validity(state).String())
			}
		}
		if len(terms.RPKI) == before {
			return invalid("there is no validity %d", wanted)
		}
	}
	for _, wanted := range request.GetAspaStates() {
		state := slices.Index(protoASPAStates[:], wanted)
		if state < 0 {
			return invalid("there is no ASPA state %d", wanted)
		}
		terms.ASPA = append(terms.ASPA, route.ASPAState(state).String())
	}
	if err := terms.Apply(q); err != nil {
		return invalid("%v", err)
	}
	return nil
}
