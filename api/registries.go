package api

import (
	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/registry/keeper"
)

// SetRegistries lets GetStatus report on the data of the IRR and of PeeringDB. It must
// precede Prepare.
func (s *Server) SetRegistries(report func() *keeper.Report) { s.service.registries = report }

func registriesToProto(r *keeper.Report) *pb.Registries {
	if !r.InUse() {
		return nil
	}
	fetched, failing := r.OldestIRR()
	out := &pb.Registries{
		IrrSets: uint32(len(r.IRR)), IrrSetsFailing: uint32(failing), IrrFetched: timeToProto(fetched), RefreshError: validText(r.Failure),
		Problems: each(r.Problems, func(p keeper.Problem) *pb.RegistryProblem {
			return &pb.RegistryProblem{Peer: p.Peer.Address.String(), Asn: p.Peer.ASN, Set: p.Set, Effect: string(p.Effect), Reason: validText(p.Reason)}
		}),
	}
	if r.PeeringDB != nil {
		out.Peeringdb, out.PeeringdbFetched, out.PeeringdbError = true, timeToProto(r.PeeringDB.Fetched), validText(r.PeeringDB.Error)
	}
	return out
}
